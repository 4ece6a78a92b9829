import { type ErrorCode, ServiceError } from '../service/errors.js';
import { StoreUnavailable } from '../store/errors.js';
import { StripeFailure } from '../stripe/errors.js';
import { SubscriptionRefusal } from '../subscription/guard.js';

/** A failure as the caller sees it. */
export interface CallError {
  readonly code: ErrorCode;
  readonly message: string;
}

export const GRPC_STATUS = {
  invalid_argument: 3,
  not_found: 5,
  already_exists: 6,
  permission_denied: 7,
  resource_exhausted: 8,
  failed_precondition: 9,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
  unauthenticated: 16,
} as const satisfies Record<ErrorCode, number>;

/** As in google/rpc/code.proto. */
export const HTTP_STATUS = {
  invalid_argument: 400,
  failed_precondition: 400,
  unauthenticated: 401,
  permission_denied: 403,
  not_found: 404,
  already_exists: 409,
  resource_exhausted: 429,
  internal: 500,
  unimplemented: 501,
  unavailable: 503,
} as const satisfies Record<ErrorCode, number>;

/** Only these errors are meant for callers. Any other message might hold a query or a secret. */
export function toCallError(thrown: unknown): CallError {
  if (thrown instanceof ServiceError) return { code: thrown.code, message: thrown.message };
  if (thrown instanceof SubscriptionRefusal) return { code: 'failed_precondition', message: thrown.message };
  if (thrown instanceof StoreUnavailable) return { code: 'unavailable', message: thrown.message };
  if (thrown instanceof StripeFailure)
    return { code: thrown.isRefusal ? 'failed_precondition' : 'unavailable', message: thrown.message };
  return { code: 'internal', message: "internal error; the server's log has the cause" };
}
