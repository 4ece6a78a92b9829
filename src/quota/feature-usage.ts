import type { QuotaReason } from '../policy/denial.js';
import { isFairUse } from '../policy/limit.js';
import type { Feature, Mode } from '../policy/model.js';
import type { Source } from './allowance.js';
import type { Check, QuotaDenial } from './check.js';
import type { Count } from './counter.js';
import { warningLevel } from './types/count.js';
import { FEATURE_TYPES } from './types/feature-types.js';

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

export function describeUsage(check: Check, counts: readonly Count[], denial?: QuotaDenial): FeatureUsage {
  const { feature, period } = check;
  const figures = FEATURE_TYPES[feature.type].figures(check, counts);
  const limit = finite(figures.limit);
  return {
    allowed: !denial,
    reason: denial?.reason ?? 'allowed',
    type: feature.type,
    mode: check.mode,
    holder: check.holder,
    source: check.source,
    unlimited: figures.limit === Infinity,
    fairUse: isFairUse(check.limit),
    limit,
    used: figures.used,
    held: figures.held,
    remaining: finite(figures.remaining),
    maxBalance: limit === undefined ? undefined : figures.maxBalance,
    resetAt: period && period.end !== Infinity ? new Date(period.end) : undefined,
    nearLimit: limit !== undefined && limit > 0 && figures.used >= warningLevel(feature, limit),
  };
}
