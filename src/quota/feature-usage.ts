import type { QuotaReason } from '../policy/denial.js';
import { isFairUse, nominal } from '../policy/limit.js';
import type { Feature, Mode } from '../policy/model.js';
import type { Source } from './allowance.js';
import type { Demand } from './demand.js';
import type { QuotaDenial, Reading } from './verdict.js';

export interface FeatureUsage {
  readonly allowed: boolean;
  readonly reason: QuotaReason | 'allowed';
  readonly type: Feature['type'];
  readonly mode: Mode;
  readonly holder?: string;
  readonly source?: Source;
  readonly unlimited: boolean;
  readonly fairUse: boolean;
  readonly limit?: number;
  readonly used: number;
  readonly held: number;
  readonly remaining?: number;
  readonly maxBalance?: number;
  readonly resetAt?: Date;
  readonly nearLimit: boolean;
}

const finite = (value: number | undefined) => (value === Infinity ? undefined : value);

export function describeUsage(demand: Demand, readings: readonly Reading[], denial?: QuotaDenial): FeatureUsage {
  const { feature, gauges, period } = demand;
  const isCounted = gauges.length > 0;
  const limit = isCounted ? finite(nominal(demand.limit)) : undefined;
  const used = readings[0]?.used ?? 0;
  return {
    allowed: !denial,
    reason: denial?.reason ?? 'allowed',
    type: feature.type,
    mode: demand.mode,
    holder: demand.holder,
    source: demand.source,
    unlimited: isCounted && limit === undefined,
    fairUse: isFairUse(demand.limit),
    limit,
    used,
    held: readings[0]?.held ?? 0,
    remaining: finite(remaining(demand, readings)),
    maxBalance: limit === undefined ? undefined : demand.maxBalance,
    resetAt: period && period.end !== Infinity ? new Date(period.end) : undefined,
    nearLimit: limit !== undefined && limit > 0 && used >= warningLevel(feature, limit),
  };
}

function remaining({ gauges }: Demand, readings: readonly Reading[]): number {
  let least = Infinity;
  for (const [i, { limit }] of gauges.entries()) {
    const reading = readings[i];
    if (limit === undefined || !reading) continue;
    least = Math.min(least, isFairUse(limit) ? limit.limit : nominal(limit) - reading.used - reading.held);
  }
  return Math.max(0, least);
}

/** The least usage that is near a limit. The product alone can round up: 0.07 × 100 is just over 7. */
export function warningLevel({ warnAt }: Feature, limit: number): number {
  const level = Math.ceil(warnAt * limit);
  return (level - 1) / limit >= warnAt ? level - 1 : level;
}
