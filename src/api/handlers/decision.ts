import { setImmediate as breathe } from 'node:timers/promises';
import type * as wire from '../../generated/tollgate/v1/decision.js';
import { consume } from '../../service/decision/consume.js';
import { decide } from '../../service/decision/decide.js';
import { getEntitlements } from '../../service/decision/entitlements.js';
import { filter } from '../../service/decision/filter.js';
import { refund } from '../../service/decision/refund.js';
import { release } from '../../service/decision/release.js';
import { ServiceError } from '../../service/errors.js';
import type { Rulebook } from '../../service/lookup/rulebook.js';
import type { Services } from '../../service/services.js';
import { MAX_BUSY_MS } from '../calls.js';
import { HTTP_STATUS, toCallError } from '../errors.js';
import type { Batch } from '../messages/batch.js';
import type { Awaitable, Handlers } from '../method.js';
import { readAsker, readConsume, readDecide, readFilter, readRefund, readRelease } from './decision-requests.js';

export function decisionHandlers(services: Services): Handlers<wire.DecisionServiceDefinition> {
  return {
    decide: (request) => decide(services, readDecide(request)),
    decideBatch: async (batch) => ({ decisions: await decideAll(services, batch) }),
    consume: (request) => consume(services, readConsume(request)),
    release: (request) => release(services, readRelease(request)),
    refund: (request) => refund(services, readRefund(request)),
    getEntitlements: (request) => getEntitlements(services, readAsker(request)),
    filter: (request) => filter(services, readFilter(request)),
  };
}

async function decideAll(services: Services, { checks, endsAt }: Batch) {
  const decisions: Awaitable<wire.DecideResponse>[] = [];
  const book = services.rulebook.current;
  let busySince = performance.now();
  for (const check of checks) {
    const decision = decideAlone(services, book, check);
    decisions.push(decision);
    // Reservations compete, so the earlier one goes first.
    if ('reserve' in check && check.reserve) await decision;
    if (endsAt !== undefined && (await decision).allowed === endsAt) break;
    if (performance.now() - busySince > MAX_BUSY_MS) {
      await breathe();
      busySince = performance.now();
    }
  }
  return decisions.some((each) => each instanceof Promise)
    ? Promise.all(decisions)
    : (decisions as wire.DecideResponse[]);
}

function decideAlone(
  services: Services,
  book: Rulebook,
  check: wire.DecideRequest | ServiceError,
): Awaitable<wire.DecideResponse> {
  if (check instanceof ServiceError) return badItem(services, book, check);
  try {
    const decision = decide(services, readDecide(check), book);
    return decision instanceof Promise ? decision.catch((error) => badItem(services, book, error)) : decision;
  } catch (error) {
    return badItem(services, book, error);
  }
}

function badItem({ telemetry }: Services, book: Rulebook, thrown: unknown): wire.DecideResponse {
  const error = toCallError(thrown);
  if (error.code === 'internal') telemetry.warnSparingly('a check of a batch failed', { err: thrown });
  return {
    allowed: false,
    reason: error.code,
    error,
    httpStatus: HTTP_STATUS[error.code],
    featureUsage: new Map(),
    degraded: false,
    decisionId: '',
    policyRevision: book.policy.revision,
    trace: [],
  };
}
