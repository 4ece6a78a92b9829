import { randomUUID } from 'node:crypto';
import { isAbsent } from './wire/write-fields.js';

/** With a key, the request can be sent any number of times and counts once. */
export function keyed<Request extends { readonly idempotencyKey?: unknown }>(request: Request): Request {
  return isAbsent(request?.idempotencyKey) ? { ...request, idempotencyKey: randomUUID() } : request;
}
