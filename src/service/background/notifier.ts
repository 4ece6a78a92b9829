import { createHmac } from 'node:crypto';
import { causeOf } from '../../store/errors.js';
import { claim, recordAttempt } from '../../store/postgres/outbox.js';
import type { Notification } from '../../store/postgres/rows.js';
import { DAY, HOUR } from '../../subscription/cycle.js';
import type { Services } from '../services.js';

const MINUTE = 60_000;
/** The schedule that Standard Webhooks suggests. */
const RETRY_AFTER = [5000, 5 * MINUTE, 30 * MINUTE, 2 * HOUR, 5 * HOUR, 10 * HOUR, 14 * HOUR, 20 * HOUR, DAY];
/** So that setting a URL for the first time does not send a month of old news. */
const MAX_AGE_AT_FIRST_ATTEMPT = 3 * DAY;
const TIMEOUT_MS = 10_000;
/** Far longer than an attempt, so that a sender whose clock is minutes ahead does not take one that is under way. */
const CLAIM_MS = 5 * MINUTE;
const AT_ONCE = 16;

export interface NotifyTarget {
  readonly url: string;
  /** `whsec_` and a key in base64. */
  readonly secret: string;
}

/** Sends what is due from the outbox, at least once each. */
export async function deliverNotifications(
  services: Services,
  target: NotifyTarget,
  signal?: AbortSignal,
): Promise<void> {
  const { clock, stores } = services;
  for (let isFull = true; isFull && !signal?.aborted; ) {
    const due = await claim(stores.database.patient, clock(), clock() + CLAIM_MS, AT_ONCE);
    await Promise.all(due.map((notification) => attempt(services, target, notification, signal)));
    isFull = due.length === AT_ONCE;
  }
}

async function attempt(
  { clock, stores, telemetry }: Services,
  target: NotifyTarget,
  notification: Notification,
  signal?: AbortSignal,
) {
  const { id, at, attempts } = notification;
  const isTooOld = attempts === 1 && clock() - at > MAX_AGE_AT_FIRST_ATTEMPT;
  const error = isTooOld ? 'it was too old to send' : await post(target, notification, clock(), signal);
  const delay = isTooOld ? undefined : RETRY_AFTER[attempts - 1];
  const status = error === undefined ? 'delivered' : delay === undefined ? 'failed' : 'pending';

  telemetry.metrics.notifications.inc({ result: status === 'pending' ? 'retry' : status });
  if (error !== undefined) telemetry.warnSparingly('a notification was not delivered', { id, attempts, cause: error });
  await recordAttempt(stores.database.patient, id, status, clock() + (delay ?? 0), error);
}

/** Returns what went wrong, if anything did. The URL may hold a secret, so that never includes it. */
async function post({ url, secret }: NotifyTarget, notification: Notification, now: number, signal?: AbortSignal) {
  const { id, type, at, data } = notification;
  const body = JSON.stringify({ type, timestamp: new Date(at), data });
  const timestamp = String(Math.floor(now / 1000));
  const key = Buffer.from(secret.replace(/^whsec_/, ''), 'base64');
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };

  const abort = new AbortController();
  const giveUp = () => abort.abort(new Error('there was no answer in time'));
  const timer = setTimeout(giveUp, TIMEOUT_MS);
  signal?.addEventListener('abort', giveUp, { signal: abort.signal });
  try {
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: abort.signal });
    return response.ok ? undefined : `the receiver answered ${response.status}`;
  } catch (error) {
    return causeOf((error as Error).cause ?? error).replaceAll(url, 'the URL');
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}
