import type { Books } from './books.js';
import { Refusal, type Subscription } from './objects.js';
import type { Subscriptions } from './subscriptions.js';

/** What a customer can do in the portal. */
export class Portal {
  constructor(
    private readonly books: Books,
    private readonly subscriptions: Subscriptions,
  ) {}

  /** As in flexible billing, it sets `cancel_at` and leaves `cancel_at_period_end` false. */
  cancel(subscription: Subscription): void {
    this.subscriptions.update(subscription, { cancel_at: subscription.items.data[0].current_period_end });
  }

  resume(subscription: Subscription): void {
    this.subscriptions.update(subscription, { cancel_at: '' });
  }

  changePrice(subscription: Subscription, price: string): void {
    const hasUnpaidInvoice = this.books.invoices.find(subscription.latest_invoice).invoice.status !== 'paid';
    if (subscription.status === 'canceled' || subscription.cancel_at || hasUnpaidInvoice)
      throw new Refusal('This subscription cannot be changed.');
    this.subscriptions.changePrice(subscription, this.books.prices.find(price));
  }

  /** Gives a card that works, and pays the latest invoice with it. */
  payArrears(subscription: Subscription): void {
    if (!['past_due', 'unpaid'].includes(subscription.status)) throw new Refusal('Nothing is owed.');
    this.books.customersWithBadCards.delete(subscription.customer);
    this.subscriptions.pay(subscription.latest_invoice);
    this.subscriptions.setStatus(subscription, 'active');
  }
}
