import type Stripe from 'stripe';

/** Stripe counts in seconds. */
export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export type Price = Pick<Stripe.Price, 'id'> & {
  unit_amount: number;
  recurring: Pick<Stripe.Price.Recurring, 'interval'>;
};

export type Customer = Pick<Stripe.Customer, 'id' | 'object' | 'email' | 'metadata'>;

export type Session = Pick<
  Stripe.Checkout.Session,
  'id' | 'object' | 'mode' | 'status' | 'payment_status' | 'expires_at' | 'metadata' | 'url'
> & { customer: string; subscription: string | null; invoice: string | null };

export type Item = Pick<Stripe.SubscriptionItem, 'current_period_start' | 'current_period_end'> & { price: Price };

export type Subscription = Pick<
  Stripe.Subscription,
  | 'id'
  | 'object'
  | 'created'
  | 'status'
  | 'metadata'
  | 'billing_cycle_anchor'
  | 'cancel_at'
  | 'cancel_at_period_end'
  | 'ended_at'
  | 'trial_end'
> & { customer: string; latest_invoice: string | null; items: { data: [Item] } };

export type Invoice = Pick<Stripe.Invoice, 'id' | 'object' | 'created' | 'status' | 'amount_due'> & {
  customer: string;
  parent: Pick<Stripe.Invoice.Parent, 'type'> & { subscription_details: { subscription: string } };
};

export type PaymentIntent = Pick<Stripe.PaymentIntent, 'id' | 'object' | 'status'>;

export type Event = Pick<Stripe.Event, 'id' | 'object' | 'type' | 'created' | 'api_version'> & {
  data: { object: object };
};

export class Refusal extends Error {
  constructor(
    message: string,
    readonly status = 400,
    readonly type = 'invalid_request_error',
  ) {
    super(message);
  }
}

/** An object as it was before API version 2025-03-31. */
export function inOldShape(object: Session | Subscription | Invoice): object {
  if (object.object === 'invoice') {
    const { parent, ...invoice } = object;
    return { ...invoice, subscription: parent.subscription_details.subscription };
  }
  if (object.object !== 'subscription') return object;
  const { price, ...period } = object.items.data[0];
  return { ...object, ...period, items: { data: [{ price }] } };
}
