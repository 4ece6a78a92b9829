// The decisions that the client makes itself.
import type { Decision } from './answers.js';
import { TollgateError } from './errors.js';
import type { Settings } from './settings.js';

const UNREACHABLE = 'sidecar_unreachable';

/** Only an outage has a fallback. Any other error is thrown again. */
export function decideInOutage(error: unknown, { onUnreachable }: Settings): Decision {
  if (!(error instanceof TollgateError) || error.code !== 'unreachable' || onUnreachable === 'throw') throw error;
  // The message may be shown to users, so the address stays in `error`.
  const denial = { ...denialFor(error, UNREACHABLE, 503), message: 'access could not be checked', degraded: true };
  if (onUnreachable === 'deny') return denial;
  return { ...denial, allowed: true, reason: 'allowed', wouldDeny: UNREACHABLE, httpStatus: 200 };
}

/** As the sidecar answers a bad item of a batch. */
export const badItem = (error: TollgateError) =>
  denialFor(error, error.code, error.code === 'resource_exhausted' ? 429 : 400);

const denialFor = ({ code, message }: TollgateError, reason: string, httpStatus: number): Decision => ({
  allowed: false,
  reason,
  httpStatus,
  featureUsage: {},
  degraded: false,
  decisionId: '',
  policyRevision: '',
  trace: [],
  error: { code, message },
});
