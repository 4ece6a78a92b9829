import type Stripe from 'stripe';
import type { Policy } from '../policy/model.js';
import type { Account, Phase } from '../subscription/stripe/account.js';
import { idOf, latestInvoiceOf, MARKS, toBilled } from './read-objects.js';

const NEWEST = { limit: 1000 };
const FAILED_PAYMENTS = ['requires_payment_method', 'canceled'];

/** `failedSession` is a checkout whose delayed payment an event has reported as failed. */
export async function readAccount(
  stripe: Stripe,
  customer: string,
  policy: Policy,
  failedSession?: string,
): Promise<Account> {
  // Sessions first, so that the subscription of each completed one is in the second list.
  const allSessions = await stripe.checkout.sessions.list({ customer, limit: 100 }).autoPagingToArray(NEWEST);
  const sessions = allSessions.filter(({ metadata }) => metadata?.[MARKS.record]);
  const found = await stripe.subscriptions
    .list({ customer, status: 'all', limit: 100, expand: ['data.latest_invoice'] })
    .autoPagingToArray(NEWEST);

  const subscriptions = [];
  for (const subscription of found.reverse()) {
    const billed = toBilled(subscription, policy);
    const session = sessions.find(({ metadata }) => metadata?.[MARKS.record] === billed.recordId);
    // The customer is still at the checkout, perhaps trying another card.
    if (session?.status === 'open') continue;
    const isUnpaid = session?.payment_status === 'unpaid' && !['ended', 'unknown', 'deferred'].includes(billed.phase);
    const phase = isUnpaid && (await firstPaymentPhase(stripe, subscription, session, failedSession));
    subscriptions.push(phase ? { ...billed, phase } : billed);
  }
  return { subscriptions, sessions: sessions.map(({ id, status }) => ({ id, status: sessionStatus(status) })) };
}

const sessionStatus = (status: string | null) => (status === 'open' || status === 'expired' ? status : 'complete');

/** With a delayed payment method, the subscription says `active` before the money arrives, and even after it has failed. */
async function firstPaymentPhase(
  stripe: Stripe,
  subscription: Stripe.Subscription,
  session: Stripe.Checkout.Session,
  failedSession: string | undefined,
): Promise<Phase | undefined> {
  const invoice = latestInvoiceOf(subscription);
  const hasRenewed = invoice !== undefined && invoice.id !== (idOf(session.invoice) ?? invoice.id);
  if (invoice?.status === 'paid' || hasRenewed) return undefined;

  const hasFailed =
    session.id === failedSession ||
    session.status === 'expired' ||
    !['active', 'incomplete'].includes(subscription.status) ||
    (invoice !== undefined && (await isBeyondPaying(stripe, invoice)));
  return hasFailed ? 'payment_failed' : 'awaiting_payment';
}

async function isBeyondPaying(stripe: Stripe, { id, status }: Stripe.Invoice): Promise<boolean> {
  if (status !== 'open') return status === 'void' || status === 'uncollectible';
  const { data } = await stripe.invoicePayments.list({ invoice: id, expand: ['data.payment.payment_intent'] });
  const statuses = data.map(({ payment: { payment_intent: intent } }) =>
    typeof intent === 'string' ? '' : (intent?.status ?? ''),
  );
  return statuses.length > 0 && statuses.every((each) => FAILED_PAYMENTS.includes(each));
}
