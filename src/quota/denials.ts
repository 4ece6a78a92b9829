import type { HolderKind } from '../policy/holder.js';
import { quote } from '../policy/names.js';
import type { QuotaDenial } from './check.js';

/** What is denied: a feature, or an action that requires a subscription. */
interface Subject {
  readonly name: string;
  readonly type?: string;
}

const named = ({ name, type }: Subject) => `${type ? 'feature' : 'action'} ${quote(name)}`;

export const noHolder = (subject: Subject, kind: HolderKind): QuotaDenial =>
  kind === 'tenant'
    ? { reason: 'tenant_required', message: `${named(subject)} needs a tenant`, httpStatus: 403 }
    : { reason: 'unauthenticated', message: `${named(subject)} needs a principal with an id`, httpStatus: 401 };

export const noSubscription = (subject: Subject, holder: string): QuotaDenial => ({
  reason: 'no_subscription',
  message: `${named(subject)} needs a subscription, and ${quote(holder)} has none`,
  httpStatus: 403,
});

export const disabled = (subject: Subject, holder: string): QuotaDenial => ({
  reason: 'feature_disabled',
  message: `${named(subject)} is off for ${quote(holder)}`,
  httpStatus: 403,
});

export const unavailable = (subject: Subject): QuotaDenial => ({
  reason: 'store_unavailable',
  message: `${named(subject)} cannot be checked while a store is out of reach`,
  httpStatus: 503,
});
