import type Stripe from 'stripe';
import { z } from 'zod';
import { Refusal } from './objects.js';

const integer = z.string().regex(/^\d+$/).transform(Number);
const flag = z.stringbool({ truthy: ['true'], falsy: ['false'] });
const metadata = z.record(z.string().max(40), z.string().max(500)).optional();
const page = { limit: integer.pipe(z.number().min(1).max(100)).default(10), starting_after: z.string().optional() };
const expand = (path: string) => z.array(z.literal(path)).optional();

/** Whatever is not listed is refused. Each must be something that the SDK's types allow. */
export const PARAMS = {
  none: z.strictObject({}),
  customer: z.strictObject({ email: z.email().optional(), metadata }) satisfies z.ZodType<Stripe.CustomerCreateParams>,
  session: z.strictObject({
    mode: z.literal('subscription'),
    customer: z.string(),
    line_items: z.tuple([z.strictObject({ price: z.string(), quantity: integer })]),
    success_url: z.url(),
    cancel_url: z.url().optional(),
    expires_at: integer.optional(),
    metadata,
    subscription_data: z.strictObject({ metadata, trial_end: integer.optional() }).optional(),
  }) satisfies z.ZodType<Stripe.Checkout.SessionCreateParams>,
  sessions: z.strictObject({ ...page, customer: z.string() }) satisfies z.ZodType<Stripe.Checkout.SessionListParams>,
  subscriptions: z.strictObject({
    ...page,
    customer: z.string(),
    status: z.literal('all').optional(),
    expand: expand('data.latest_invoice'),
  }) satisfies z.ZodType<Stripe.SubscriptionListParams>,
  update: z.strictObject({
    cancel_at: z.union([z.literal(''), integer]).optional(),
    cancel_at_period_end: flag.optional(),
    trial_end: integer.optional(),
    proration_behavior: z.literal('none').optional(),
    metadata,
  }) satisfies z.ZodType<Stripe.SubscriptionUpdateParams>,
  cancel: z.strictObject({
    prorate: flag.optional(),
    invoice_now: flag.optional(),
  }) satisfies z.ZodType<Stripe.SubscriptionCancelParams>,
  payments: z.strictObject({
    ...page,
    invoice: z.string(),
    expand: expand('data.payment.payment_intent'),
  }) satisfies z.ZodType<Stripe.InvoicePaymentListParams>,
  portal: z.strictObject({
    customer: z.string(),
    return_url: z.url().optional(),
  }) satisfies z.ZodType<Stripe.BillingPortal.SessionCreateParams>,
};

export type SessionParams = z.infer<typeof PARAMS.session>;
export type UpdateParams = z.infer<typeof PARAMS.update>;

type Tree = { [key: string]: Tree | string };

/** Reads a form such as `line_items[0][price]=x`. */
export function readParams<Params>(schema: z.ZodType<Params>, form: string): Params {
  const root: Tree = {};
  for (const [name, value] of new URLSearchParams(form)) {
    const keys = name.replaceAll(']', '').split('[');
    let node = root;
    for (const [i, key] of keys.entries()) {
      const next = keys[i + 1];
      node[key] ??= next === undefined ? value : ((next === '0' ? [] : {}) as Tree);
      node = node[key] as Tree;
    }
  }
  const { data, error } = schema.safeParse(root);
  if (error) throw new Refusal(z.prettifyError(error));
  return data;
}
