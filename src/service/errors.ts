export type ErrorCode =
  | 'invalid_argument'
  | 'not_found'
  | 'already_exists'
  | 'failed_precondition'
  | 'unauthenticated'
  | 'permission_denied'
  | 'resource_exhausted'
  | 'unimplemented'
  | 'unavailable'
  | 'internal';

/** A refusal whose message is fit for the caller to read. */
export class ServiceError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export const invalid = (message: string) => new ServiceError('invalid_argument', message);
export const notFound = (message: string) => new ServiceError('not_found', message);
export const refused = (message: string) => new ServiceError('failed_precondition', message);
export const taken = (message: string) => new ServiceError('already_exists', message);
