const HTTP_STATUSES = {
  malformed_request: 400,
  invalid_token: 401,
  no_route: 403,
  ambiguous_path: 403,
  method_override: 403,
  keys_unavailable: 503,
} as const;

/** A denial before the policy's chain. The client reads the message, which never repeats what it sent. */
export class Refusal extends Error {
  readonly httpStatus: number;

  constructor(
    readonly reason: keyof typeof HTTP_STATUSES,
    message: string,
  ) {
    super(message);
    this.httpStatus = HTTP_STATUSES[reason];
  }
}
