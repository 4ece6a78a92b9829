import type { Interval, Subscription } from '../subscription.js';
import type { Timeline } from '../timeline.js';

/** Stripe's statuses, by what they mean here. */
export type Phase =
  /** Its first payment has not arrived yet. */
  | 'awaiting_payment'
  | 'payment_failed'
  /** A plan change that is not charged until the plan before it has run out. */
  | 'deferred'
  | 'trialing'
  | 'active'
  | 'past_due'
  /** Stripe has given up on a payment, but the subscription can still be recovered. */
  | 'suspended'
  | 'ended'
  /** A status that this release does not know. The record keeps the status that it has. */
  | 'unknown';

/** A subscription as Stripe has it. */
export interface Billed {
  readonly id: string;
  /** The record whose checkout made it. */
  readonly recordId?: string;
  /** Unset when the policy does not have its price. */
  readonly offer?: { readonly plan: string; readonly interval: Interval };
  readonly phase: Phase;
  /** When a deferred one gives access. Its first charge is at `periodEnd`. */
  readonly startsAt?: number;
  readonly periodEnd: number;
  /** When it is set to end, and by which of Stripe's two fields. */
  readonly ending?: { readonly at: number; readonly by: 'cancel_at' | 'cancel_at_period_end' };
  readonly endedAt?: number;
  readonly lastInvoiceAt?: number;
  /** Tollgate stopped its renewal for a successor. The mark is kept at Stripe, so that no crash can lose it. */
  readonly stoppedForSuccessor: boolean;
}

/** All that Stripe has for one holder. */
export interface Account {
  /** Oldest first. */
  readonly subscriptions: readonly Billed[];
  readonly sessions: readonly { readonly id: string; readonly status: 'open' | 'complete' | 'expired' }[];
}

export const hasEnded = ({ phase, ending }: Billed, now: number) =>
  phase === 'ended' || (ending?.at ?? Infinity) <= now;

export const willRenew = ({ ending, periodEnd }: Billed) => (ending?.at ?? Infinity) > periodEnd;

export const standsFor = (record: Subscription, billed: Billed) =>
  record.stripeSubscription === undefined
    ? record.checkoutSession !== undefined && record.id === billed.recordId
    : record.stripeSubscription === billed.id;

export const recordOf = (timeline: Timeline, billed: Billed) =>
  timeline.all.find((record) => record.status !== 'expired' && standsFor(record, billed));

/** A price that the policy has dropped keeps the plan that it had. One that never had a plan is not ours to manage. */
export function offerOf(timeline: Timeline, billed: Billed): Billed['offer'] {
  const known = recordOf(timeline, billed) ?? timeline.all.findLast((record) => standsFor(record, billed));
  return billed.offer ?? (known && { plan: known.plan, interval: known.interval });
}
