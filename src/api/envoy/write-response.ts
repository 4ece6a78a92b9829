import type { Decision } from '../../service/decision/decide.js';
import { GRPC_STATUS } from '../errors.js';
import type { CheckResponse } from './messages.js';

/** Some servers route by these headers in place of the path. */
const PATH_OVERRIDES = ['x-original-url', 'x-rewrite-url', 'x_original_url', 'x_rewrite_url'];

const ALLOWED: CheckResponse = { status: { code: 0 }, okResponse: { headersToRemove: PATH_OVERRIDES } };

interface Denial {
  readonly reason: string;
  readonly message?: string;
  readonly httpStatus: number;
}

export function writeDecision(decision: Decision, now: number): CheckResponse {
  return decision.allowed ? ALLOWED : writeDenial(decision, secondsUntilReset(decision, now));
}

export function writeDenial({ reason, message, httpStatus }: Denial, retryAfter?: number): CheckResponse {
  const headers: Record<string, string> = { 'content-type': 'application/json' };
  if (httpStatus === 401)
    headers['www-authenticate'] = reason === 'invalid_token' ? 'Bearer error="invalid_token"' : 'Bearer';
  if (retryAfter !== undefined) headers['retry-after'] = String(retryAfter);
  return {
    status: { code: httpStatus === 401 ? GRPC_STATUS.unauthenticated : GRPC_STATUS.permission_denied },
    deniedResponse: {
      status: { code: httpStatus },
      headers: Object.entries(headers).map(([key, value]) => ({ header: { key, value } })),
      body: JSON.stringify({ reason, message }),
    },
  };
}

/** Until the last of the features that block has a new period. Nothing if waiting would not help with one of them. */
function secondsUntilReset({ reason, featureUsage }: Decision, now: number): number | undefined {
  if (!reason.endsWith('limit_exceeded')) return undefined;
  const blocking = [...featureUsage.values()].filter(({ allowed, mode }) => !allowed && mode === 'enforce');
  const last = Math.max(now + 1, ...blocking.map(({ resetAt }) => resetAt?.getTime() ?? Infinity));
  return last === Infinity ? undefined : Math.ceil((last - now) / 1000);
}
