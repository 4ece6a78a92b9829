import type { Asker } from '../../access/request.js';
import { type HolderKind, PLATFORM, principalHolder, tenantHolder } from '../../policy/holder.js';
import type { Action, Policy, Use } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import type { Ask } from '../../quota/demand.js';
import type { Grounds } from '../../telemetry/call-record.js';
import { invalid } from '../errors.js';
import type { Rulebook } from '../lookup/rulebook.js';
import type { Services } from '../services.js';

/** One call: who asks, at which instant, under which rulebook. */
export interface Call {
  readonly services: Services;
  readonly book: Rulebook;
  readonly now: number;
  readonly asker: Asker;
  /** Set on a Decide that is logged for replay. */
  grounds?: Grounds;
}

export const beginCall = (services: Services, asker: Asker, book = services.rulebook.current): Call => ({
  services,
  asker,
  book,
  now: services.clock(),
  grounds: undefined,
});

export function holderFor(kind: HolderKind, { principal, tenant }: Asker): string | undefined {
  if (kind === 'tenant') return tenant === undefined ? undefined : tenantHolder(tenant);
  if (kind === 'principal') return principal?.id === undefined ? undefined : principalHolder(principal.id);
  return PLATFORM;
}

export const missingHolderReason = (kind: HolderKind) => (kind === 'tenant' ? 'tenant_required' : 'unauthenticated');

/** What `amount` of an action asks of each feature. Features in mode `off` are left out. */
export function asksOf({ book, asker }: Call, uses: readonly Use[], amount: number): Ask[] {
  const asks: Ask[] = [];
  for (const { feature, cost } of uses) {
    const holder = holderFor(feature.holder, asker);
    const mode = book.modes.of(holder, feature.name);
    if (!Number.isSafeInteger(cost * amount))
      throw invalid(`amount times the cost of ${quote(feature.name)} is above 2^53 - 1`);
    if (mode !== 'off') asks.push({ feature, mode, holder, amount: cost * amount });
  }
  return asks;
}

/** Consume, Release and Refund name an action or a feature. */
export interface UsageRequest extends Asker {
  readonly action?: string;
  readonly feature?: string;
  readonly idempotencyKey?: string;
}

export function targetOf(policy: Policy, request: UsageRequest): { action?: Action; uses: readonly Use[] } {
  if ((request.action === undefined) === (request.feature === undefined))
    throw invalid('give one of action and feature');
  if (request.feature !== undefined) return { uses: [{ feature: featureNamed(policy, request.feature), cost: 1 }] };
  const action = policy.actions.get(request.action ?? '');
  if (!action) throw invalid(`unknown action ${quote(request.action ?? '')}`);
  return { action, uses: action.uses };
}

export function featureNamed(policy: Policy, name: string) {
  const feature = policy.features.get(name);
  if (!feature) throw invalid(`unknown feature ${quote(name)}`);
  return feature;
}
