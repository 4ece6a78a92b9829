import Stripe from 'stripe';
import { z } from 'zod';
import { id } from '../policy/value-schemas.js';

const TOLERANCE_SECONDS = 300;
const RELEVANT = /^(checkout\.session|customer\.subscription|invoice)\./;

const eventSchema = z.object({
  id,
  type: id,
  data: z
    .object({ object: z.object({ id: id.nullish(), customer: z.union([id, z.object({ id })]).nullish() }) })
    .optional(),
});

export interface StripeEvent {
  readonly id: string;
  readonly type: string;
  /** Unset for an event that cannot concern a subscription. Every API version has it in the same place. */
  readonly customer?: string;
  readonly failedSession?: string;
}

export function isSigned(body: Buffer, signature: string, secrets: readonly string[], now: number): boolean {
  return secrets.some((secret) => {
    try {
      return (
        Stripe.webhooks.signature?.verifyHeader(body, signature, secret, TOLERANCE_SECONDS, undefined, now) === true
      );
    } catch {
      return false;
    }
  });
}

/** Takes only ids from an event, since what else it says may be out of date. */
export function readEvent(body: Buffer): StripeEvent | undefined {
  const json = parse(body);
  const head = eventSchema.pick({ id: true, type: true }).safeParse(json).data;
  if (!head || !RELEVANT.test(head.type)) return head;
  const object = eventSchema.safeParse(json).data?.data?.object;
  return {
    ...head,
    customer: typeof object?.customer === 'string' ? object.customer : object?.customer?.id,
    failedSession: head.type === 'checkout.session.async_payment_failed' ? (object?.id ?? undefined) : undefined,
  };
}

function parse(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
