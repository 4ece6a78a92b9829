import type { Span } from '../../subscription/cycle.js';
import type { FeatureTally } from './feature-tally.js';
import type { FeatureReport, LimitToSpare, Usage } from './model.js';
import { featureNotes } from './notes.js';
import { percentile, spreadOf } from './spread.js';
import { wholePeriods } from './whole-periods.js';

export interface Coverage {
  readonly span: Span;
  /** Every line is of the level `all`. */
  readonly hasAllowedDecides: boolean;
}

export function describeFeature(tally: FeatureTally, { span, hasAllowedDecides }: Coverage): FeatureReport {
  const { feature, plan, decides, consumes, type, isMasked } = tally;
  // Below `all`, a holder that stays within its limit shows only through its Consumes.
  const isConsumed = type === 'counted' && consumes.allowed + consumes.would_deny > 0;
  const seesEveryone = (hasAllowedDecides || isConsumed) && !isMasked;
  const figures = {
    feature,
    plan,
    modes: [...tally.modes].sort(),
    type,
    limit: limitOf(tally),
    holders: seesEveryone ? tally.holders.size : null,
    decides: { ...decides, allowed: hasAllowedDecides ? decides.allowed : null },
    consumes,
    would_block: tally.wouldBlock.summarise(),
    blocked: tally.blocked.summarise(),
    usage: seesEveryone ? usageOf(tally, span) : null,
    limit_to_spare: seesEveryone && plan !== 'none' ? limitToSpare(tally) : null,
  };
  return { ...figures, notes: featureNotes(figures, tally) };
}

function limitOf({ limit: { min, max }, plan }: FeatureTally): FeatureReport['limit'] {
  if (min > max || plan === 'none') return null;
  if (min === Infinity) return 'unlimited';
  return max === Infinity ? null : { min, max };
}

function usageOf({ peaks, limit }: FeatureTally, span: Span): Usage | null {
  if (peaks.size === 0) return null;
  const all = [...peaks.keys()];
  const whole = wholePeriods(all, span);
  const tables = (whole.length > 0 ? whole : all).flatMap((id) => peaks.get(id) ?? []);
  const values = new Float64Array(tables.reduce((sum, { size }) => sum + size, 0));
  let next = 0;
  for (const table of tables) for (const used of table.values()) values[next++] = used;
  const periods = whole.length > 0 ? 'whole' : all.every((id) => id === 'all') ? 'stock' : 'partial';
  return { periods, ...spreadOf(values.sort(), limit.max) };
}

/** A holder that was stopped may have wanted any amount more. A figure stands if that would not change it. */
function limitToSpare({ needs, capped }: FeatureTally): LimitToSpare | null {
  if (needs.size === 0) return null;
  const least = Float64Array.from(needs.values()).sort();
  const most = Float64Array.from(needs.keys(), (id) => (capped.has(id) ? Infinity : (needs.get(id) ?? 0))).sort();
  const at = (percent: number) =>
    percentile(least, percent) === percentile(most, percent) ? percentile(least, percent) : null;
  return { holders: needs.size, p95: at(95), p99: at(99) };
}
