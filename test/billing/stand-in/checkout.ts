import type { Books } from './books.js';
import { DAY, HOUR, MINUTE, Refusal, type Session } from './objects.js';
import type { SessionParams } from './params.js';
import type { Subscriptions } from './subscriptions.js';

/** The life of Checkout sessions. */
export class Checkout {
  constructor(
    private readonly books: Books,
    private readonly subscriptions: Subscriptions,
  ) {}

  create(params: SessionParams): Session {
    const { books } = this;
    const { customer, expires_at = books.now + DAY, subscription_data: data } = params;
    const trialEnd = data?.trial_end;
    if (!books.customers.has(customer) || books.deletedCustomers.has(customer))
      throw new Refusal(`No such customer: '${customer}'`);
    if (expires_at < books.now + 30 * MINUTE || expires_at > books.now + DAY)
      throw new Refusal('expires_at must be between 30 minutes and 24 hours from now.');
    if (trialEnd !== undefined && (trialEnd < books.now + 48 * HOUR || trialEnd > books.now + 730 * DAY))
      throw new Refusal('trial_end has to be at least 48 hours in the future, and at most two years.');

    const price = books.prices.find(params.line_items[0].price);
    const id = books.newId('cs');
    const session: Session = {
      id,
      object: 'checkout.session',
      mode: params.mode,
      customer,
      status: 'open',
      payment_status: 'unpaid',
      expires_at,
      metadata: params.metadata ?? {},
      url: `https://checkout.example/${id}`,
      subscription: null,
      invoice: null,
    };
    books.sessions.set(id, { session, price, metadata: data?.metadata ?? {}, trialEnd });
    return session;
  }

  expire(session: Session): Session {
    this.close(session, 'expired');
    this.books.emit('checkout.session.expired', session);
    return session;
  }

  /** A bank debit leaves it unpaid, with a subscription that says `active`. */
  complete(id: string, method: 'card' | 'debit'): void {
    const { session, price, metadata, trialEnd } = this.books.sessions.find(id);
    this.close(session, 'complete');
    const subscription = this.subscriptions.create(session.customer, price, metadata, trialEnd);
    session.subscription = subscription.id;
    session.invoice = subscription.latest_invoice;
    if (method === 'debit' && !trialEnd) this.subscriptions.attempt(session.invoice, 'processing');
    else {
      this.subscriptions.pay(session.invoice);
      session.payment_status = trialEnd ? 'no_payment_required' : 'paid';
    }
    this.books.emit('checkout.session.completed', session);
  }

  /** After a failure, the subscription still says `active`. */
  settleDebit(id: string, outcome: 'succeeded' | 'failed'): void {
    const { session } = this.books.sessions.find(id);
    if (this.books.invoices.get(session.invoice ?? '')?.intent?.status !== 'processing')
      throw new Refusal('No payment is under way.');
    if (outcome === 'succeeded') {
      this.subscriptions.pay(session.invoice);
      session.payment_status = 'paid';
    } else this.subscriptions.attempt(session.invoice, 'requires_payment_method');
    this.books.emit(`checkout.session.async_payment_${outcome}`, session);
  }

  nextStep(session: Session) {
    return session.status === 'open' ? { at: session.expires_at, run: () => this.expire(session) } : undefined;
  }

  private close(session: Session, status: 'complete' | 'expired'): void {
    if (session.status !== 'open') throw new Refusal(`This Checkout Session is ${session.status}, not open.`);
    session.status = status;
    session.url = null;
  }
}
