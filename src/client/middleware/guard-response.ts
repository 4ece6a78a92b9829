import type { ServerResponse } from 'node:http';
import type { Decision, Permit } from '../answers.js';
import { DeniedError } from '../errors.js';
import type { DecideRequest } from '../requests.js';
import type { Tollgate } from '../tollgate.js';

/** A framework's side of one request. */
export interface Route {
  readonly response: ServerResponse;
  check(): DecideRequest | PromiseLike<DecideRequest>;
  proceed(permit: Permit): void;
  deny(decision: Decision): unknown;
  fail(error: Error): void;
}

/** Tells `guard` to release. The route has already answered for itself. */
const UNSUCCESSFUL = new Error('the route did not succeed');

export const denialBody = ({ reason, message }: Decision) => ({ reason, message });

/** `guard`, with the rest of the route as its work. */
export function guardResponse(tollgate: Tollgate, route: Route): void {
  const { response } = route;
  const work = async (permit: Permit) => {
    if (response.destroyed) throw UNSUCCESSFUL;
    const answered = untilAnswered(response);
    route.proceed(permit);
    await answered;
    if (response.statusCode >= 400) throw UNSUCCESSFUL;
  };
  const run = async () => {
    try {
      await tollgate.guard(await route.check(), work);
    } catch (error) {
      if (error instanceof DeniedError) await route.deny(error.decision);
      else if (error !== UNSUCCESSFUL) throw error;
    }
  };
  // To both frameworks, failing with `undefined` means to go on.
  run().catch((thrown) =>
    route.fail(thrown instanceof Error ? thrown : new Error('the check failed', { cause: thrown })),
  );
}

/** A caller who hangs up does not stop the route, so its status is awaited even then. Else the work would be free. */
function untilAnswered(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    response.once('finish', resolve);
    response.once('close', () => {
      if (response.headersSent) return resolve();
      // A closed response has no event for this.
      const { end } = response;
      response.end = (...args: unknown[]) => {
        resolve();
        return Reflect.apply(end, response, args);
      };
    });
  });
}
