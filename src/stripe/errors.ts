/** A call to Stripe that failed. Its message is fit for callers. */
export class StripeFailure extends Error {
  constructor(
    message: string,
    /** Stripe has answered, and would give the same answer again. */
    readonly isRefusal: boolean,
  ) {
    super(message);
  }
}
