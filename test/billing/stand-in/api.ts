import type Stripe from 'stripe';
import type { Books } from './books.js';
import type { Checkout } from './checkout.js';
import { type Customer, inOldShape, Refusal, type Subscription } from './objects.js';
import { PARAMS, readParams } from './params.js';
import type { Subscriptions } from './subscriptions.js';

export type Routes = Record<string, (form: string, id: string) => object>;

/** Newest first, as Stripe lists them. */
function page<Row extends { id: string }>(rows: Row[], params: { limit: number; starting_after?: string }) {
  const all = rows.toReversed();
  const rest = all.slice(all.findIndex(({ id }) => id === params.starting_after) + 1);
  return { object: 'list', data: rest.slice(0, params.limit), has_more: rest.length > params.limit };
}

export function routesOf(books: Books, subscriptions: Subscriptions, checkout: Checkout): Routes {
  const shown = (subscription: Subscription, withInvoice = false) => ({
    ...(books.shape === 'old' ? inOldShape(subscription) : subscription),
    id: subscription.id,
    latest_invoice: withInvoice
      ? books.invoices.find(subscription.latest_invoice).invoice
      : subscription.latest_invoice,
  });
  return {
    'POST /v1/customers': (form) => {
      const { email = null, metadata = {} } = readParams(PARAMS.customer, form);
      const customer: Customer = { id: books.newId('cus'), object: 'customer', email, metadata };
      books.customers.set(customer.id, customer);
      return customer;
    },
    'GET /v1/customers/:id': (form, id): Customer | Stripe.DeletedCustomer => {
      readParams(PARAMS.none, form);
      return books.deletedCustomers.has(id) ? { id, object: 'customer', deleted: true } : books.customers.find(id);
    },
    'POST /v1/checkout/sessions': (form) => checkout.create(readParams(PARAMS.session, form)),
    'POST /v1/checkout/sessions/:id/expire': (form, id) => {
      readParams(PARAMS.none, form);
      return checkout.expire(books.sessions.find(id).session);
    },
    'GET /v1/checkout/sessions': (form) => {
      const params = readParams(PARAMS.sessions, form);
      const sessions = [...books.sessions.values()].map(({ session }) => session);
      return page(
        sessions.filter(({ customer }) => customer === params.customer),
        params,
      );
    },
    'GET /v1/subscriptions': (form) => {
      const params = readParams(PARAMS.subscriptions, form);
      const rows = [...books.subscriptions.values()]
        .filter(({ customer, status }) => customer === params.customer && (params.status || status !== 'canceled'))
        .map((subscription) => shown(subscription, params.expand !== undefined));
      return page(rows, params);
    },
    'GET /v1/subscriptions/:id': (form, id) => {
      readParams(PARAMS.none, form);
      return shown(books.subscriptions.find(id));
    },
    'POST /v1/subscriptions/:id': (form, id) =>
      shown(subscriptions.update(books.subscriptions.find(id), readParams(PARAMS.update, form))),
    'DELETE /v1/subscriptions/:id': (form, id) => {
      const { prorate, invoice_now } = readParams(PARAMS.cancel, form);
      return shown(subscriptions.cancel(books.subscriptions.find(id), prorate && invoice_now));
    },
    'GET /v1/invoice_payments': (form) => {
      const params = readParams(PARAMS.payments, form);
      const { intent } = books.invoices.find(params.invoice);
      const payment = { type: 'payment_intent', payment_intent: params.expand ? intent : intent?.id };
      return page(intent ? [{ id: `inpay_${intent.id}`, payment }] : [], params);
    },
    'POST /v1/billing_portal/sessions': (form): Pick<Stripe.BillingPortal.Session, 'id' | 'url'> => {
      const { customer } = readParams(PARAMS.portal, form);
      if (books.deletedCustomers.has(customer)) throw new Refusal(`No such customer: '${customer}'`);
      return { id: books.newId('bps'), url: `https://portal.example/${books.customers.find(customer).id}` };
    },
  };
}
