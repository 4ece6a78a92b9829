import { move } from '../guard.js';
import { isRunning, isWaiting, type Status, type Subscription } from '../subscription.js';
import type { Timeline } from '../timeline.js';
import { type Account, type Billed, hasEnded, offerOf, type Phase, recordOf, willRenew } from './account.js';

const STARTED: readonly Phase[] = ['trialing', 'active', 'past_due', 'suspended'];

/**
 * Brings a holder's records in line with what Stripe has now. It looks at no event, so their order cannot matter.
 * Of the subscriptions that have started, the newest runs. Of those after it, the newest waits. The rest lose their
 * records, and `ordersFor` then cancels them.
 */
export function follow(timeline: Timeline, account: Account, holder: string, newId: () => string): void {
  new Follower(timeline, holder, newId).follow(account);
}

class Follower {
  constructor(
    private readonly timeline: Timeline,
    private readonly holder: string,
    private readonly newId: () => string,
  ) {}

  follow({ subscriptions, sessions }: Account): void {
    const { timeline } = this;
    const alive: Billed[] = [];
    for (const billed of subscriptions) {
      if (this.isOver(billed)) this.end(billed);
      else if (billed.phase === 'unknown' ? this.isRunning(billed) : offerOf(timeline, billed)) alive.push(billed);
    }
    const checkout = timeline.waiting?.status === 'pending' ? timeline.waiting : undefined;
    if (sessions.some(({ id, status }) => id === checkout?.checkoutSession && status === 'expired')) this.endWaiting();

    const runner = alive.findLast((billed) => STARTED.includes(billed.phase) || this.isRunning(billed));
    const next = alive.at(-1) === runner ? undefined : alive.at(-1);
    const waiter = alive.find((billed) => recordOf(timeline, billed) === timeline.waiting);
    if (timeline.waiting && waiter && waiter !== runner && waiter !== next) this.endWaiting();

    if (runner) this.run(runner);
    if (next?.phase === 'deferred') this.defer(next);
    else if (next) timeline.put({ ...this.waitingRecord(next), paymentUnderWay: true });
    if (runner) this.matchRenewal(runner);
  }

  /** A plan change that is cancelled before it starts will never be paid for. */
  private isOver(billed: Billed): boolean {
    const isDropped = billed.phase === 'deferred' && !willRenew(billed) && !this.isRunning(billed);
    return isDropped || billed.phase === 'payment_failed' || hasEnded(billed, this.timeline.now);
  }

  private isRunning(billed: Billed): boolean {
    const record = recordOf(this.timeline, billed);
    return record !== undefined && isRunning(record);
  }

  private end(billed: Billed): void {
    const record = recordOf(this.timeline, billed);
    if (record) this.timeline.end(record.id, Math.min(this.timeline.now, billed.endedAt ?? Infinity));
  }

  private endWaiting(): void {
    if (this.timeline.waiting) this.timeline.end(this.timeline.waiting.id);
  }

  /** A record that was given up stays expired, so what is paid for after that gets a new one. */
  private recordFor(billed: Billed): Subscription {
    const { timeline, holder } = this;
    const offer = offerOf(timeline, billed);
    if (!offer) throw new RangeError('the subscription has no plan');
    const record = recordOf(timeline, billed) ?? timeline.newPending({ id: this.newId(), holder, ...offer });
    return { ...record, ...offer, stripeSubscription: billed.id, paymentUnderWay: undefined };
  }

  private waitingRecord(billed: Billed): Subscription {
    const record = this.recordFor(billed);
    if (this.timeline.waiting?.id !== record.id) this.endWaiting();
    return record;
  }

  private run(billed: Billed): void {
    const { timeline } = this;
    const { now } = timeline;
    let record = this.recordFor(billed);
    if (isWaiting(record)) {
      // Another checkout that is still open was priced for a holder without this plan.
      if (timeline.waiting?.id !== record.id && timeline.waiting?.status === 'pending') this.endWaiting();
      if (timeline.running) timeline.end(timeline.running.id);
      const isTrial = billed.phase === 'trialing' && record.status === 'pending';
      record = move(record, isTrial ? 'trialing' : 'active', { effectiveFrom: now }, 'stripe');
    }

    const status = statusFor(billed.phase, record.status);
    if (status !== record.status) record = move(record, status, {}, 'stripe');
    const isUnpaid = status === 'past_due';
    const isSuspended = billed.phase === 'unknown' ? record.graceEndedAt !== undefined : billed.phase === 'suspended';
    timeline.put({
      ...record,
      recurring: willRenew(billed),
      currentPeriodEnd: Math.min(billed.periodEnd, billed.ending?.at ?? Infinity),
      trialEndsAt: status === 'trialing' ? billed.periodEnd : record.trialEndsAt,
      pastDueSince: isUnpaid ? (record.pastDueSince ?? Math.min(now, billed.lastInvoiceAt ?? now)) : undefined,
      graceEndedAt: isSuspended ? (record.graceEndedAt ?? now) : undefined,
    });
  }

  /** It starts when the plan before it ends, which may have moved since the checkout began. */
  private defer(billed: Billed): void {
    const { timeline } = this;
    const record = this.waitingRecord(billed);
    const predecessor = timeline.operative;
    const startsAt = predecessor?.currentPeriodEnd ?? billed.startsAt ?? timeline.now;
    timeline.put(record);
    if (startsAt <= timeline.now) {
      this.run(billed);
      return;
    }
    const stoppedPredecessor = record.stoppedPredecessor || predecessor?.recurring === true;
    const changes = {
      effectiveFrom: startsAt,
      currentPeriodEnd: Math.max(startsAt, billed.periodEnd),
      stoppedPredecessor,
    };
    timeline.put(record.status === 'pending' ? move(record, 'scheduled', changes) : { ...record, ...changes });
    if (predecessor) timeline.put({ ...predecessor, recurring: false });
  }

  /** The running subscription renews unless its owner has stopped that, or a successor is scheduled. */
  private matchRenewal(billed: Billed): void {
    const { timeline } = this;
    const record = recordOf(timeline, billed);
    if (!record) return;
    const isWanted = willRenew(billed) || billed.stoppedForSuccessor;
    const successor = timeline.waiting?.status === 'scheduled' ? timeline.waiting : undefined;
    if (successor) timeline.put({ ...successor, stoppedPredecessor: isWanted });
    timeline.put({ ...record, recurring: isWanted && !successor });
  }
}

function statusFor(phase: Phase, current: Status): Status {
  if (phase === 'unknown') return current;
  if (phase === 'past_due' || phase === 'suspended') return 'past_due';
  return phase === 'trialing' && current === 'trialing' ? 'trialing' : 'active';
}
