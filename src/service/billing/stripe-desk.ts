import { setTimeout as sleep } from 'node:timers/promises';
import { quote } from '../../policy/names.js';
import type { Change } from '../../store/postgres/change.js';
import { type Lease, renewLease, returnLease, takeLease } from '../../store/postgres/stripe-customers.js';
import { StripeFailure } from '../../stripe/errors.js';
import type { StripeGateway } from '../../stripe/gateway.js';
import type { Account } from '../../subscription/stripe/account.js';
import { follow } from '../../subscription/stripe/follow.js';
import { nextCheck } from '../../subscription/stripe/next-check.js';
import { type Order, ordersFor } from '../../subscription/stripe/orders.js';
import type { Timeline } from '../../subscription/timeline.js';
import type { Admin } from '../admin/admin.js';
import { editTimeline, readTimeline } from '../admin/timelines.js';
import { ServiceError } from '../errors.js';
import { newId } from '../new-id.js';
import { requireStripe } from './billing.js';

const RETRY_AFTER_CRASH_MS = 60_000;
const LEASE_ATTEMPTS = 200;
const LEASE_PAUSE_MS = 50;
const MAX_ROUNDS = 4;
const NO_ACCOUNT: Account = { subscriptions: [], sessions: [] };

const busy = (holder: string) =>
  new ServiceError('unavailable', `another change to the billing of ${quote(holder)} is under way`);

/** Runs `work` while nobody else talks to Stripe about the holder. If it fails, the holder is compared again soon. */
export async function atStripe<Result>(
  admin: Admin,
  holder: string,
  work: (desk: StripeDesk) => Promise<Result>,
): Promise<Result> {
  const { stripe, syncIntervalMs } = requireStripe(admin.services);
  const { db } = admin.records;
  const desk = new StripeDesk(admin, stripe, await waitForLease(admin, holder));
  let checkAt: number | undefined;
  try {
    const result = await work(desk);
    checkAt = nextCheck(await readTimeline(admin, holder), syncIntervalMs);
    return result;
  } finally {
    await returnLease(db, desk.lease, checkAt);
  }
}

async function waitForLease({ records, services }: Admin, holder: string): Promise<Lease> {
  for (let attempt = 0; attempt < LEASE_ATTEMPTS; attempt++) {
    const lease = await takeLease(records.db, holder, services.clock() + RETRY_AFTER_CRASH_MS);
    if (lease) return lease;
    await sleep(LEASE_PAUSE_MS);
  }
  throw busy(holder);
}

/** One holder's dealings with Stripe, under its lease. */
export class StripeDesk {
  constructor(
    private readonly admin: Admin,
    readonly stripe: StripeGateway,
    public lease: Lease,
  ) {}

  /** Makes the records follow Stripe, and Stripe drop what the records have no place for, until the two agree. */
  async sync(failedSession?: string): Promise<Account> {
    const { holder, customer } = this.lease;
    if (customer === undefined) return NO_ACCOUNT;
    const { rulebook, telemetry } = this.admin.services;
    for (let round = 1; round <= MAX_ROUNDS; round++) {
      const account = await this.stripe.account(customer, rulebook.current.policy, failedSession);
      const odd = account.subscriptions.find(
        ({ phase, offer }) => phase === 'unknown' || (phase !== 'ended' && !offer),
      );
      if (odd)
        telemetry.warnSparingly('a subscription at Stripe has an unknown status or price', { subscription: odd.id });

      const orders = await this.commit((timeline) => {
        follow(timeline, account, holder, () => newId('sub'));
        return ordersFor(timeline, account);
      });
      if (orders.length === 0) return account;
      await this.carryOut(orders, round === MAX_ROUNDS);
    }
    throw new StripeFailure('Stripe keeps changing; try again', false);
  }

  /**
   * Has Stripe do what `edit` will do to the records, and gives them as they will then be. Stripe goes first: after a
   * crash in between, the records follow it.
   */
  async prepare(edit: (timeline: Timeline) => unknown): Promise<{ timeline: Timeline; account: Account }> {
    for (let round = 1; ; round++) {
      const account = await this.sync();
      const timeline = await readTimeline(this.admin, this.lease.holder);
      const live = timeline.all.filter(({ status }) => status !== 'expired');
      edit(timeline);
      const ended = live.filter(({ id }) => timeline.get(id).status === 'expired');
      if (await this.carryOut(ordersFor(timeline, account, ended), round === 2)) return { timeline, account };
    }
  }

  commit<Result>(edit: (timeline: Timeline) => Result): Promise<Result> {
    return this.admin.change(async (change, book) => {
      await this.keepLease(change);
      return editTimeline(change, book, this.lease.holder, edit);
    });
  }

  /** Makes the holder's customer if it has none, or if that was deleted at Stripe. */
  async customer(email: string | undefined): Promise<string> {
    const known = this.lease.customer;
    if (known !== undefined && !(await this.stripe.isDeleted(known))) return known;
    await this.sync();
    const customer = await this.stripe.createCustomer(this.lease.holder, email);
    this.lease = { ...this.lease, customer };
    await this.keepLease(this.admin.records);
    return customer;
  }

  /** Stripe refuses an order when the customer got there first, such as by paying. Then it is worth another look. */
  private async carryOut(orders: readonly Order[], isLastTry: boolean): Promise<boolean> {
    try {
      await this.stripe.carryOut(orders);
      return true;
    } catch (error) {
      if (isLastTry || !(error instanceof StripeFailure) || !error.isRefusal) throw error;
      return false;
    }
  }

  private async keepLease({ db }: Pick<Change, 'db'>): Promise<void> {
    if (!(await renewLease(db, this.lease))) throw busy(this.lease.holder);
  }
}
