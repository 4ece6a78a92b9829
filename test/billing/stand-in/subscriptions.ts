import { DateTime } from 'luxon';
import type Stripe from 'stripe';
import type { Books } from './books.js';
import { DAY, type Invoice, type Price, Refusal, type Subscription } from './objects.js';
import type { UpdateParams } from './params.js';

const RETRIES_LAST = 14 * DAY;

const itemOf = ({ items }: Subscription) => items.data[0];

function periodEndAfter(at: number, anchor: number, { recurring }: Price): number {
  const start = DateTime.fromSeconds(anchor, { zone: 'utc' });
  for (let count = 1; ; count++) {
    const end = start.plus({ [recurring.interval]: count }).toSeconds();
    if (end > at) return end;
  }
}

/** The life of subscriptions and their invoices. */
export class Subscriptions {
  private readonly retriesEnd = new Map<Subscription, number>();

  constructor(private readonly books: Books) {}

  /** Its first invoice is left open. */
  create(customer: string, price: Price, metadata: Stripe.Metadata, trialEnd?: number): Subscription {
    const { books } = this;
    const { now } = books;
    const end = trialEnd ?? periodEndAfter(now, now, price);
    const subscription: Subscription = {
      id: books.newId('sub'),
      object: 'subscription',
      customer,
      created: now,
      status: trialEnd ? 'trialing' : 'active',
      metadata,
      billing_cycle_anchor: trialEnd ?? now,
      cancel_at: null,
      cancel_at_period_end: false,
      ended_at: null,
      trial_end: trialEnd ?? null,
      latest_invoice: null,
      items: { data: [{ price, current_period_start: now, current_period_end: end }] },
    };
    books.subscriptions.set(subscription.id, subscription);
    this.bill(subscription, trialEnd ? 0 : price.unit_amount);
    books.emit('customer.subscription.created', subscription);
    return subscription;
  }

  update(subscription: Subscription, params: UpdateParams): Subscription {
    const { metadata, ...changes } = params;
    const { cancel_at: at, cancel_at_period_end: atPeriodEnd, trial_end: trialEnd } = changes;
    const { now } = this.books;
    if (at !== undefined && atPeriodEnd !== undefined)
      throw new Refusal('You may only specify one of these parameters: cancel_at, cancel_at_period_end.');
    if (['canceled', 'incomplete'].includes(subscription.status) && Object.keys(changes).length > 0)
      throw new Refusal(`A subscription that is ${subscription.status} can only update its metadata.`);
    if (trialEnd !== undefined && (trialEnd <= now || trialEnd > subscription.billing_cycle_anchor + 730 * DAY))
      throw new Refusal('trial_end must be in the future, and at most two years from billing_cycle_anchor.');

    const item = itemOf(subscription);
    if (trialEnd !== undefined) {
      subscription.status = 'trialing';
      subscription.trial_end = subscription.billing_cycle_anchor = item.current_period_end = trialEnd;
    }
    if (at !== undefined || atPeriodEnd !== undefined) {
      subscription.cancel_at = at || null;
      subscription.cancel_at_period_end = atPeriodEnd ?? false;
    }
    if (subscription.cancel_at_period_end) subscription.cancel_at = item.current_period_end;
    const merged = Object.entries({ ...subscription.metadata, ...metadata });
    subscription.metadata = Object.fromEntries(merged.filter(([, value]) => value !== ''));
    this.books.emit('customer.subscription.updated', subscription);
    return subscription;
  }

  cancel(subscription: Subscription, creditsUnusedTime = false): Subscription {
    if (subscription.status === 'canceled') throw new Refusal(`No such subscription: '${subscription.id}'`, 404);
    if (creditsUnusedTime) this.creditUnusedTime(subscription);
    subscription.ended_at = this.books.now;
    this.setStatus(subscription, 'canceled');
    return subscription;
  }

  /** Prorated and invoiced at once. It ends a trial, and another interval starts a new period. */
  changePrice(subscription: Subscription, price: Price): void {
    const item = itemOf(subscription);
    const startsAnew = subscription.status === 'trialing' || price.recurring.interval !== item.price.recurring.interval;
    this.creditUnusedTime(subscription);
    item.price = price;
    if (startsAnew) {
      subscription.billing_cycle_anchor = this.books.now;
      this.startPeriod(subscription);
    }
    this.collect(subscription, this.bill(subscription, this.worthOfRest(subscription)));
  }

  setStatus(subscription: Subscription, status: Subscription['status']): void {
    subscription.status = status;
    if (status !== 'past_due') this.retriesEnd.delete(subscription);
    const verb = status === 'canceled' ? 'deleted' : status === 'paused' ? 'paused' : 'updated';
    this.books.emit(`customer.subscription.${verb}`, subscription);
  }

  pay(invoiceId: string | null): void {
    const { books } = this;
    const bill = books.invoices.find(invoiceId);
    const { invoice, line } = bill;
    const { customer, amount_due: amount, parent } = invoice;
    invoice.status = 'paid';
    if (amount > 0) {
      this.attempt(invoice.id, 'succeeded');
      books.ledger.push({ kind: 'charge', customer, ...parent.subscription_details, amount, ...line });
    }
    books.emit('invoice.paid', invoice);
  }

  attempt(invoiceId: string | null, status: Stripe.PaymentIntent.Status): void {
    const bill = this.books.invoices.find(invoiceId);
    bill.intent = { id: bill.intent?.id ?? this.books.newId('pi'), object: 'payment_intent', status };
    if (status === 'requires_payment_method') this.books.emit('invoice.payment_failed', bill.invoice);
  }

  /** What the clock does to it next. */
  nextStep(subscription: Subscription): { at: number; run(): void } | undefined {
    if (subscription.status === 'canceled') return undefined;
    const steps = [
      { at: subscription.cancel_at ?? Infinity, run: () => this.cancel(subscription) },
      { at: this.retriesEnd.get(subscription) ?? Infinity, run: () => this.giveUp(subscription) },
      {
        at: subscription.status === 'paused' ? Infinity : itemOf(subscription).current_period_end,
        run: () => this.renew(subscription),
      },
    ];
    return steps.reduce((first, step) => (step.at < first.at ? step : first));
  }

  private renew(subscription: Subscription): void {
    this.startPeriod(subscription);
    const invoice = this.bill(subscription, itemOf(subscription).price.unit_amount);
    if (subscription.status === 'unpaid') this.setStatus(subscription, 'unpaid');
    else this.collect(subscription, invoice);
  }

  private giveUp(subscription: Subscription): void {
    this.retriesEnd.delete(subscription);
    if (this.books.afterRetries === 'canceled') this.cancel(subscription);
    else this.setStatus(subscription, this.books.afterRetries);
  }

  private startPeriod(subscription: Subscription): void {
    const item = itemOf(subscription);
    item.current_period_start = this.books.now;
    item.current_period_end = periodEndAfter(this.books.now, subscription.billing_cycle_anchor, item.price);
    if (subscription.cancel_at_period_end) subscription.cancel_at = item.current_period_end;
  }

  private collect(subscription: Subscription, { id }: Invoice): void {
    const fails = this.books.customersWithBadCards.has(subscription.customer);
    if (fails) {
      this.attempt(id, 'requires_payment_method');
      this.retriesEnd.set(subscription, this.books.now + RETRIES_LAST);
    } else this.pay(id);
    this.setStatus(subscription, fails ? 'past_due' : 'active');
  }

  private bill(subscription: Subscription, amount: number): Invoice {
    const { books } = this;
    const invoice: Invoice = {
      id: books.newId('in'),
      object: 'invoice',
      customer: subscription.customer,
      created: books.now,
      status: 'open',
      amount_due: amount,
      parent: { type: 'subscription_details', subscription_details: { subscription: subscription.id } },
    };
    books.invoices.set(invoice.id, { invoice, line: this.restOfPeriod(subscription) });
    subscription.latest_invoice = invoice.id;
    return invoice;
  }

  /** Stripe does not ask whether that time was paid for. */
  private creditUnusedTime(subscription: Subscription): void {
    if (subscription.status === 'trialing') return;
    const { id, customer } = subscription;
    const amount = this.worthOfRest(subscription);
    this.books.ledger.push({ kind: 'credit', customer, subscription: id, amount, ...this.restOfPeriod(subscription) });
  }

  private restOfPeriod(subscription: Subscription) {
    const { price, current_period_end: until } = itemOf(subscription);
    return { price: price.id, from: this.books.now, until };
  }

  private worthOfRest(subscription: Subscription): number {
    const { price, current_period_start: start, current_period_end: end } = itemOf(subscription);
    return Math.ceil((price.unit_amount * (end - this.books.now)) / (end - start));
  }
}
