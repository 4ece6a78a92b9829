import { quote } from '../../policy/names.js';
import { customerOf } from '../../store/postgres/stripe-customers.js';
import { SubscriptionRefusal } from '../../subscription/guard.js';
import { deferralFor } from '../../subscription/stripe/orders.js';
import type { Interval, Subscription } from '../../subscription/subscription.js';
import type { Timeline } from '../../subscription/timeline.js';
import type { Admin } from '../admin/admin.js';
import { invalid, refused } from '../errors.js';
import { newId } from '../new-id.js';
import { requireStripe } from './billing.js';
import { offeredPlan } from './offers.js';
import { atStripe } from './stripe-desk.js';

export interface StartCheckout {
  readonly holder: string;
  readonly plan: string;
  readonly interval: Interval;
  readonly successUrl: string;
  readonly cancelUrl?: string;
  readonly email?: string;
}

export interface Checkout {
  readonly url: string;
  readonly subscription: Subscription;
  readonly startsAt?: number;
}

export async function startCheckout(admin: Admin, request: StartCheckout): Promise<Checkout> {
  const { holder, plan, interval } = request;
  requireStripe(admin.services);
  const price = offeredPlan(await admin.rulebook(), plan).stripePrices?.[interval];
  if (price === undefined) throw invalid(`plan ${quote(plan)} has no ${interval} price in stripe_prices`);
  const fields = { id: newId('sub'), holder, plan, interval };

  return atStripe(admin, holder, async (desk) => {
    const customer = await desk.customer(request.email);
    const { timeline, account } = await desk.prepare((future) => {
      checkChange(future, request);
      future.addPending(fields);
    });
    const deferral = deferralFor(timeline, account);
    // After a crash from here on, nobody has the session's URL, and the next comparison expires it.
    const session = await desk.stripe.createCheckout(
      { ...request, customer, recordId: fields.id, price, deferral },
      timeline.now,
    );
    const subscription = await desk.commit((real) =>
      real.put({ ...real.addPending(fields), checkoutSession: session.id }),
    );
    return { url: session.url, subscription, startsAt: deferral?.startsAt };
  });
}

function checkChange({ operative }: Timeline, { plan, interval }: StartCheckout): void {
  if (operative?.stripeSubscription && operative.plan === plan && operative.interval === interval) {
    throw new SubscriptionRefusal(operative, 'and already has this plan and interval');
  }
}

export async function createPortalSession(admin: Admin, { holder, returnUrl }: { holder: string; returnUrl?: string }) {
  const { stripe } = requireStripe(admin.services);
  const customer = await customerOf(admin.records.db, holder);
  if (customer === undefined) throw refused(`${quote(holder)} has never been to a checkout, so it has no portal`);
  return { url: await stripe.createPortal(customer, returnUrl) };
}
