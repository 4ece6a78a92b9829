import { randomUUID } from 'node:crypto';
import { isAbsent } from './wire/write-fields.js';

/** With a key, the request can be sent any number of times and counts once. */
export function keyed<Request extends { readonly idempotencyKey?: unknown }>(request: Request): Request {
  // Adding a field to a spread is slow in V8.
  return isAbsent(request?.idempotencyKey) ? Object.assign({}, request, { idempotencyKey: randomUUID() }) : request;
}
