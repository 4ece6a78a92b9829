import { DAY, HOUR } from '../cycle.js';
import { isAtStripe, type Subscription } from '../subscription.js';
import type { Timeline } from '../timeline.js';

const MINUTE = 60_000;
const WITH_NOTHING_BILLED = 7 * DAY;

/** When to compare a holder with Stripe again, in case an event is missed. It is soonest when an event is expected. */
export function nextCheck({ all, now }: Timeline, intervalMs: number): number {
  const waitFor = ({ status, paymentUnderWay, currentPeriodEnd: end = Infinity }: Subscription) => {
    if (status === 'pending') return paymentUnderWay ? HOUR : 2 * MINUTE;
    // Just before a period ends, for a renewal that was restored, and just after, for the next period.
    return end - now > 10 * MINUTE ? end - now - 5 * MINUTE : 15 * MINUTE;
  };
  const live = all.filter((each) => isAtStripe(each) && each.status !== 'expired');
  const hasJustEnded = all.some((each) => isAtStripe(each) && now - (each.endedAt ?? -Infinity) < HOUR);
  if (live.length === 0 && !hasJustEnded) return now + Math.max(intervalMs, WITH_NOTHING_BILLED);
  return now + Math.min(intervalMs, hasJustEnded ? 5 * MINUTE : Infinity, ...live.map(waitFor));
}
