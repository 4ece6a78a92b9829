import Stripe from 'stripe';
import type { Policy } from '../policy/model.js';
import { type Account, willRenew } from '../subscription/stripe/account.js';
import type { Order } from '../subscription/stripe/orders.js';
import { StripeFailure } from './errors.js';
import { readAccount } from './read-account.js';
import { MARKS, toSeconds } from './read-objects.js';

const TIMEOUT_MS = 8000;
/** The least that Stripe takes is 30 minutes, by its own clock. */
const SESSION_LIFETIME = 32 * 60_000;

export interface NewCheckout {
  readonly customer: string;
  readonly recordId: string;
  readonly price: string;
  readonly successUrl: string;
  readonly cancelUrl?: string;
  readonly deferral?: { readonly startsAt: number; readonly chargeAt: number };
}

/** Every call to Stripe. The SDK repeats one that fails on the way, under one idempotency key. */
export class StripeGateway {
  private readonly stripe: Stripe;

  constructor(secretKey: string, apiUrl?: string) {
    const url = apiUrl === undefined ? undefined : new URL(apiUrl);
    const protocol = url?.protocol === 'http:' ? 'http' : 'https';
    const server =
      url &&
      ({
        protocol,
        host: url.hostname.replace(/^\[|\]$/g, ''),
        port: url.port || (protocol === 'http' ? 80 : 443),
      } as const);
    this.stripe = new Stripe(secretKey, { ...server, timeout: TIMEOUT_MS, maxNetworkRetries: 1, telemetry: false });
  }

  account(customer: string, policy: Policy, failedSession?: string): Promise<Account> {
    return guard(readAccount(this.stripe, customer, policy, failedSession));
  }

  async createCustomer(holder: string, email: string | undefined): Promise<string> {
    return (await guard(this.stripe.customers.create({ email, metadata: { [MARKS.holder]: holder } }))).id;
  }

  async isDeleted(customer: string): Promise<boolean> {
    return (await guard(this.stripe.customers.retrieve(customer))).deleted === true;
  }

  async createCheckout(checkout: NewCheckout, now: number): Promise<{ id: string; url: string }> {
    const { customer, recordId, price, deferral } = checkout;
    const metadata = { [MARKS.record]: recordId };
    const { id, url } = await guard(
      this.stripe.checkout.sessions.create({
        mode: 'subscription',
        customer,
        line_items: [{ price, quantity: 1 }],
        success_url: checkout.successUrl,
        cancel_url: checkout.cancelUrl,
        expires_at: toSeconds(now + SESSION_LIFETIME),
        metadata,
        subscription_data: deferral
          ? {
              metadata: { ...metadata, [MARKS.startsAt]: toSeconds(deferral.startsAt) },
              trial_end: toSeconds(deferral.chargeAt),
            }
          : { metadata },
      }),
    );
    if (!url) throw new StripeFailure('Stripe made a checkout without a URL', true);
    return { id, url };
  }

  async createPortal(customer: string, returnUrl: string | undefined): Promise<string> {
    return (await guard(this.stripe.billingPortal.sessions.create({ customer, return_url: returnUrl }))).url;
  }

  async carryOut(orders: readonly Order[]): Promise<void> {
    for (const order of orders) await guard(this.send(order));
  }

  private send(order: Order): Promise<unknown> {
    const { checkout, subscriptions } = this.stripe;
    switch (order.kind) {
      case 'expire_session':
        return checkout.sessions.expire(order.id);
      case 'cancel':
        return this.cancel(order.billed.id, order.creditsUnusedTime);
      case 'set_renewal':
        return subscriptions.update(order.billed.id, {
          ...renewalChange(order),
          metadata: { [MARKS.stoppedForSuccessor]: order.forSuccessor ? 'true' : '' },
        });
      case 'move_start':
        return subscriptions.update(order.billed.id, {
          trial_end: toSeconds(order.startsAt),
          proration_behavior: 'none',
          metadata: { [MARKS.startsAt]: toSeconds(order.startsAt) },
        });
    }
  }

  /** A DELETE has no idempotency key, so Stripe refuses the SDK's repeat of one whose reply was lost. */
  private async cancel(id: string, creditsUnusedTime: boolean): Promise<void> {
    const { subscriptions } = this.stripe;
    try {
      await subscriptions.cancel(id, creditsUnusedTime ? { prorate: true, invoice_now: true } : {});
    } catch (error) {
      const isRefused = error instanceof Stripe.errors.StripeInvalidRequestError;
      if (!isRefused || (await subscriptions.retrieve(id)).status !== 'canceled') throw error;
    }
  }
}

/** An update may carry only one of the two fields. */
function renewalChange({ billed, renews }: Extract<Order, { kind: 'set_renewal' }>): Stripe.SubscriptionUpdateParams {
  if (renews === willRenew(billed)) return {};
  return renews && billed.ending?.by === 'cancel_at' ? { cancel_at: '' } : { cancel_at_period_end: !renews };
}

/** Stripe's own words about a key repeat part of it. */
function guard<Result>(call: Promise<Result>): Promise<Result> {
  return call.catch((error: unknown) => {
    if (!(error instanceof Stripe.errors.StripeError)) throw error;
    const status = error.statusCode ?? 503;
    if (status === 401) throw new StripeFailure('Stripe does not accept TOLLGATE_STRIPE_SECRET_KEY', true);
    if (status === 403) throw new StripeFailure('TOLLGATE_STRIPE_SECRET_KEY lacks a permission at Stripe', true);
    if (status >= 500 || status === 429 || status === 409) throw new StripeFailure('Stripe is unavailable', false);
    throw new StripeFailure(`Stripe refused: ${error.message}`, true);
  });
}
