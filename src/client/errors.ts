import type { Decision } from './answers.js';

/** The API's codes, and two of the client's own: `unreachable` and `closed`. */
export type ErrorCode =
  | 'invalid_argument'
  | 'failed_precondition'
  | 'unauthenticated'
  | 'permission_denied'
  | 'not_found'
  | 'already_exists'
  | 'resource_exhausted'
  | 'unimplemented'
  | 'internal'
  | 'unavailable'
  | 'unreachable'
  | 'closed';

/** A call that got no answer. */
export class TollgateError extends Error {
  override readonly name = 'TollgateError';
  /** Of a failed `consume` or `refund`. It may have counted, so repeat it with this key. */
  declare idempotencyKey?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** `guard` did not run the work. */
export class DeniedError extends Error {
  override readonly name = 'DeniedError';

  constructor(readonly decision: Decision) {
    super(decision.message ?? decision.reason);
  }
}
