import { ceiling, nominal } from '../../policy/limit.js';
import { quote } from '../../policy/names.js';
import type { Demand, Gauge } from '../../quota/demand.js';
import { warningLevel } from '../../quota/feature-usage.js';
import { digest, randomEventId } from '../../store/ids.js';
import { type Alert, type EventHead, type Key, MAX_HOLDS, type Meter, type Outcome } from '../../store/usage.js';
import { invalid, ServiceError, taken } from '../errors.js';
import type { Assessed } from './assess.js';
import type { UsageRequest } from './call.js';

export interface MeterOptions {
  /** Sets ceilings on the features that are enforced. */
  readonly isStrict?: boolean;
  readonly withAlerts?: boolean;
  readonly currentUsage?: ReadonlyMap<string, number>;
}

/** The meters of the counted features, which share one holder. Nothing when there are none. */
export function metersOf(assessed: readonly Assessed[], { isStrict, withAlerts, currentUsage }: MeterOptions = {}) {
  const meters: Meter[] = [];
  let counted: Demand | undefined;
  for (const { demand } of assessed) {
    for (const gauge of demand.gauges) {
      const { counter, limit, level } = gauge;
      const most = isStrict && demand.mode === 'enforce' && limit !== undefined ? ceiling(limit) : Infinity;
      counted = demand;
      meters.push({
        counter,
        amount: demand.amount,
        ceiling: most === Infinity ? undefined : most,
        suppliedUsed: level === 'own' ? currentUsage?.get(counter.feature) : undefined,
        follows: level !== 'own' || undefined,
        blind: limit === undefined || undefined,
        alert: withAlerts ? alertOf(demand, gauge) : undefined,
      });
    }
  }
  return counted?.root === undefined || counted.holder === undefined
    ? undefined
    : { root: counted.root, holder: counted.holder, meters };
}

/** Users are told nothing in log mode. */
function alertOf({ feature, mode }: Demand, { level, limit = 0 }: Gauge): Alert | undefined {
  const most = nominal(limit);
  if (mode === 'log' || level === 'member' || most === 0 || most === Infinity) return undefined;
  return { warnAt: warningLevel(feature, most), limit: most };
}

type Space = 'consume' | 'refund';

export const keyIdOf = (holder: string, space: Space, key: string) => digest(holder, space, key);

export const intentOf = ({ principal, action = '', feature = '' }: UsageRequest) =>
  digest(principal?.id ?? '', action, feature);

export function keyOf(holder: string, space: Space, request: UsageRequest, amount: number): Key | undefined {
  const { idempotencyKey } = request;
  return idempotencyKey === undefined
    ? undefined
    : { id: keyIdOf(holder, space, idempotencyKey), intent: intentOf(request), amount };
}

/** A repeat gets the same id, so the ledger counts it once even when its key has been forgotten. */
export function eventHeadOf(holder: string, { principal, action }: UsageRequest, key: Key | undefined): EventHead {
  const id = key ? digest(key.id, key.intent, String(key.amount)) : randomEventId();
  return { id, holder, principal: principal?.id, action };
}

/** Turns the outcomes that are the caller's mistake into errors. */
export function accepted(outcome: Outcome, { idempotencyKey = '' }: UsageRequest): Outcome {
  if (outcome.status === 'conflict')
    throw taken(`idempotency_key ${quote(idempotencyKey)} has been used for another request`);
  if (outcome.status === 'overflow') throw invalid('amount would take the count above 2^53 - 1');
  if (outcome.status === 'full')
    throw new ServiceError('resource_exhausted', `a holder has ${MAX_HOLDS} reservations of a feature at most`);
  return outcome;
}
