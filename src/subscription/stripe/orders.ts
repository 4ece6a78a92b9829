import { HOUR } from '../cycle.js';
import { isRunning, type Subscription } from '../subscription.js';
import type { Timeline } from '../timeline.js';
import { type Account, type Billed, hasEnded, offerOf, recordOf, standsFor, willRenew } from './account.js';

/** Checkout cannot put off a first charge by less than 48 hours, and the customer gets an hour to finish it. */
const SHORTEST_DEFERRAL = 49 * HOUR;

export type Order =
  | { readonly kind: 'expire_session'; readonly id: string }
  | { readonly kind: 'cancel'; readonly billed: Billed; readonly creditsUnusedTime: boolean }
  | { readonly kind: 'set_renewal'; readonly billed: Billed; readonly renews: boolean; readonly forSuccessor: boolean }
  | { readonly kind: 'move_start'; readonly billed: Billed; readonly startsAt: number };

/**
 * What Stripe must do to match a holder's records. Whatever stops a charge comes first, so that a crash halfway leaves
 * nobody billed twice. `endedOnPurpose` are the records that a caller has just ended.
 */
export function ordersFor(timeline: Timeline, account: Account, endedOnPurpose: readonly Subscription[] = []): Order[] {
  const stops: Order[] = [];
  const changes: Order[] = [];
  for (const { id, status } of account.sessions) {
    if (status === 'open' && timeline.waiting?.checkoutSession !== id) stops.push({ kind: 'expire_session', id });
  }
  for (const billed of account.subscriptions) {
    if (hasEnded(billed, timeline.now) || !offerOf(timeline, billed)) continue;
    const record = recordOf(timeline, billed);
    if (endedOnPurpose.some((ended) => standsFor(ended, billed)))
      stops.push({ kind: 'cancel', billed, creditsUnusedTime: false });
    else if (record && isRunning(record)) changes.push(...renewalOrders(timeline, record, billed));
    else if (billed.phase === 'unknown' || billed.phase === 'awaiting_payment') continue;
    else if (record) stops.push(...startOrders(record, billed));
    else stops.push({ kind: 'cancel', billed, creditsUnusedTime: billed.phase === 'active' });
  }
  return [...stops, ...changes];
}

function renewalOrders({ waiting }: Timeline, { recurring }: Subscription, billed: Billed): Order[] {
  const forSuccessor = waiting?.status === 'scheduled' && waiting.stoppedPredecessor;
  const isRight = recurring === willRenew(billed) && forSuccessor === billed.stoppedForSuccessor;
  return isRight ? [] : [{ kind: 'set_renewal', billed, renews: recurring, forSuccessor }];
}

function startOrders({ effectiveFrom: startsAt }: Subscription, billed: Billed): Order[] {
  // Stripe counts in seconds.
  const isRight = startsAt === undefined || Math.abs(startsAt - (billed.startsAt ?? 0)) < 1000;
  return isRight ? [] : [{ kind: 'move_start', billed, startsAt }];
}

/** When a plan that is checked out now begins, and when it is first charged. Nothing when both are at once. */
export function deferralFor(timeline: Timeline, account: Account): { startsAt: number; chargeAt: number } | undefined {
  const { operative, now } = timeline;
  const startsAt = operative?.currentPeriodEnd;
  if (!operative || startsAt === undefined || startsAt <= now) return undefined;
  // Otherwise one change after another would never be charged.
  if (account.subscriptions.some((billed) => standsFor(operative, billed) && billed.phase === 'deferred'))
    return undefined;
  return { startsAt, chargeAt: Math.max(startsAt, now + SHORTEST_DEFERRAL) };
}
