import Stripe from 'stripe';
import {
  type Customer,
  type Event,
  type Invoice,
  inOldShape,
  type PaymentIntent,
  type Price,
  Refusal,
  type Session,
  type Subscription,
} from './objects.js';

/** The time that an invoice is for. */
export interface Line {
  readonly price: string;
  readonly from: number;
  readonly until: number;
}

/** Money that has moved. A credit gives back the time from `from`. */
export interface Entry extends Line {
  readonly kind: 'charge' | 'credit';
  readonly customer: string;
  readonly subscription: string;
  readonly amount: number;
}

class Shelf<Value> extends Map<string, Value> {
  find(id: string | null): Value {
    const found = this.get(id ?? '');
    if (!found) throw new Refusal(`No such object: '${id}'`, 404);
    return found;
  }
}

/** All that the stand-in remembers. */
export class Books {
  readonly prices = new Shelf<Price>();
  readonly customers = new Shelf<Customer>();
  readonly sessions = new Shelf<{ session: Session; price: Price; metadata: Stripe.Metadata; trialEnd?: number }>();
  readonly subscriptions = new Shelf<Subscription>();
  readonly invoices = new Shelf<{ invoice: Invoice; line: Line; intent?: PaymentIntent }>();
  readonly deletedCustomers = new Set<string>();
  readonly customersWithBadCards = new Set<string>();
  readonly ledger: Entry[] = [];
  /** Those that have not been taken for delivery. */
  readonly events: Event[] = [];
  shape: 'old' | 'new' = 'new';
  /** What becomes of a subscription when the retries of a payment are used up. */
  afterRetries: 'canceled' | 'unpaid' | 'past_due' = 'canceled';
  now = 0;
  private count = 0;

  newId(prefix: string): string {
    return `${prefix}_${++this.count}`;
  }

  emit(type: Event['type'], object: Session | Subscription | Invoice): void {
    const isOld = this.shape === 'old';
    this.events.push({
      id: this.newId('evt'),
      object: 'event',
      type,
      created: this.now,
      api_version: isOld ? '2024-06-20' : Stripe.API_VERSION,
      data: { object: structuredClone(isOld ? inOldShape(object) : object) },
    });
  }
}
