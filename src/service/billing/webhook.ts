import { hasEvent, holderOfCustomer, recordEvent } from '../../store/postgres/stripe-customers.js';
import { Admin } from '../admin/admin.js';
import { invalid, ServiceError } from '../errors.js';
import type { Services } from '../services.js';
import { STRIPE } from './compare.js';
import { atStripe } from './stripe-desk.js';

export type Receipt = 'handled' | 'duplicate' | 'ignored';

/** An event is only a cue to look at its customer, so one that comes late, twice or out of order does no harm. */
export async function receiveEvent(services: Services, body: Buffer, signature: string): Promise<Receipt> {
  const secrets = services.billing?.webhookSecrets ?? [];
  if (secrets.length === 0) throw new ServiceError('unavailable', 'TOLLGATE_STRIPE_WEBHOOK_SECRET is not set');
  const { isSigned, readEvent } = await import('../../stripe/read-event.js');
  if (!isSigned(body, signature, secrets, services.clock())) throw invalid('the Stripe-Signature is wrong or too old');
  const event = readEvent(body);
  if (!event) throw invalid('the request is not a Stripe event');

  const admin = new Admin(services, STRIPE, 'stripe_webhook');
  const { db } = admin.records;
  const holder = event.customer === undefined ? undefined : await holderOfCustomer(db, event.customer);
  if (holder === undefined) return 'ignored';
  if (await hasEvent(db, event.id)) return 'duplicate';
  await atStripe(admin, holder, (desk) => desk.sync(event.failedSession)).catch((error: Error) => {
    services.telemetry.warnSparingly('a Stripe event could not be handled', { event: event.id, err: error });
    // Whatever the cause, Stripe must send it again.
    throw new ServiceError(
      'unavailable',
      services.billing?.stripe ? 'the event could not be handled yet' : error.message,
    );
  });
  await recordEvent(db, event.id, event.type, services.clock());
  return 'handled';
}
