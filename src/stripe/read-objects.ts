import type Stripe from 'stripe';
import type { Policy } from '../policy/model.js';
import type { Billed, Phase } from '../subscription/stripe/account.js';
import { INTERVALS } from '../subscription/subscription.js';
import { StripeFailure } from './errors.js';

/** The keys of the metadata that Tollgate keeps at Stripe. */
export const MARKS = {
  holder: 'tollgate_holder',
  record: 'tollgate_subscription',
  startsAt: 'tollgate_starts_at',
  stoppedForSuccessor: 'tollgate_stopped_for_successor',
} as const;

const PHASES = new Map<string, Phase>([
  ['incomplete', 'awaiting_payment'],
  ['incomplete_expired', 'ended'],
  ['trialing', 'trialing'],
  ['active', 'active'],
  ['past_due', 'past_due'],
  ['unpaid', 'suspended'],
  ['paused', 'suspended'],
  ['canceled', 'ended'],
]);

export const toSeconds = (instant: number) => Math.ceil(instant / 1000);
const toInstant = (seconds: number | null | undefined) => (seconds ? seconds * 1000 : undefined);

/** Stripe gives a related object as its id, or whole. */
export const idOf = (related: string | { id?: string } | null | undefined) =>
  typeof related === 'string' ? related : related?.id;

export const latestInvoiceOf = ({ latest_invoice: invoice }: Stripe.Subscription) =>
  typeof invoice === 'string' ? undefined : (invoice ?? undefined);

export function toBilled(subscription: Stripe.Subscription, policy: Policy): Billed {
  const { id, metadata, items, status } = subscription;
  const offers = items.data.map(({ price }) => offerAt(price.id, policy));
  const item = items.data[Math.max(0, offers.findIndex(Boolean))];
  const periodEnd = periodEndOf(subscription, item);
  const startsAt = toInstant(Number(metadata[MARKS.startsAt]));
  const phase = status === 'trialing' && startsAt ? 'deferred' : (PHASES.get(status) ?? 'unknown');
  return {
    id,
    recordId: metadata[MARKS.record],
    offer: offers.find(Boolean),
    phase,
    startsAt,
    periodEnd,
    ending: endingOf(subscription, periodEnd),
    endedAt: toInstant(subscription.ended_at),
    lastInvoiceAt: toInstant(latestInvoiceOf(subscription)?.created),
    stoppedForSuccessor: Boolean(metadata[MARKS.stoppedForSuccessor]),
  };
}

/** Before API version 2025-03-31, the period was on the subscription. */
function periodEndOf(
  subscription: Stripe.Subscription & { current_period_end?: number },
  item?: Stripe.SubscriptionItem,
) {
  const end = toInstant(item?.current_period_end ?? subscription.current_period_end ?? subscription.ended_at);
  if (end === undefined) throw new StripeFailure(`Stripe's subscription ${subscription.id} has no period`, true);
  return end;
}

/** The portal sets `cancel_at` and leaves `cancel_at_period_end` false. */
function endingOf(subscription: Stripe.Subscription, periodEnd: number): Billed['ending'] {
  if (subscription.cancel_at_period_end) return { at: periodEnd, by: 'cancel_at_period_end' };
  const at = toInstant(subscription.cancel_at);
  return at === undefined ? undefined : { at, by: 'cancel_at' };
}

function offerAt(price: string, policy: Policy): Billed['offer'] {
  for (const { id, stripePrices } of policy.plans.values()) {
    const interval = INTERVALS.find((each) => stripePrices?.[each] === price);
    if (interval) return { plan: id, interval };
  }
  return undefined;
}
