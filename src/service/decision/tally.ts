import { quote } from '../../policy/names.js';
import type { Demand } from '../../quota/demand.js';
import { describeUsage, type FeatureUsage } from '../../quota/feature-usage.js';
import {
  blockedDenial,
  combine,
  type Failure,
  judge,
  type QuotaDenial,
  type Reading,
  type Verdict,
} from '../../quota/verdict.js';
import { ignoreOutage } from '../../store/errors.js';
import type { Outcome } from '../../store/usage.js';
import type { FeatureRecord } from '../../telemetry/call-record.js';
import type { Assessed, Certainty, Requirement } from './assess.js';
import type { Call } from './call.js';
import { metersOf } from './meters.js';

/** A demand with the counts that it met. */
export interface Tally extends Assessed {
  readonly before: readonly Reading[];
  readonly after: readonly Reading[];
}

const NO_READINGS: readonly Reading[] = [];

/** Hands each demand its readings. Without an outcome, the counted ones could not be answered. */
export function tallyUp(
  assessed: readonly Assessed[],
  outcome?: Outcome,
  currentUsage?: ReadonlyMap<string, number>,
): Tally[] {
  let end = 0;
  return assessed.map(({ demand, certainty }) => {
    const start = end;
    end += demand.gauges.length;
    if (start === end || !outcome) {
      return { demand, certainty: start === end ? certainty : 'none', before: NO_READINGS, after: NO_READINGS };
    }
    const used = currentUsage?.get(demand.feature.name);
    const own = (readings: readonly Reading[]) =>
      readings
        .slice(start, end)
        .map((reading, i) => (i === 0 && used !== undefined ? { used, held: reading.held } : reading));
    return {
      demand,
      certainty: outcome.degraded ? 'degraded' : certainty,
      before: own(outcome.before),
      after: own(outcome.after),
    };
  });
}

/** Reads the counts of demands that share a holder, and changes nothing. */
export async function readTallies(
  call: Call,
  assessed: readonly Assessed[],
  currentUsage?: ReadonlyMap<string, number>,
) {
  const counted = metersOf(assessed);
  if (!counted) return tallyUp(assessed);
  const { root, meters } = counted;
  const outcome = await call.services.stores.usage
    .apply({ kind: 'read', now: call.now, root, meters })
    .catch(ignoreOutage);
  return tallyUp(assessed, outcome, currentUsage);
}

/** The quota steps, and what the feature's `on_outage` makes of an answer that is less than certain. */
export function denialOf(
  { demand, certainty }: Assessed,
  readings: readonly Reading[],
  amount: number,
): QuotaDenial | undefined {
  if (demand.blocked || !isDeniedByOutage(demand, certainty)) return judge(demand, readings, amount);
  return blockedDenial('store_unavailable', `feature ${quote(demand.feature.name)}`);
}

function isDeniedByOutage({ feature }: Demand, certainty: Certainty): boolean {
  return certainty === 'none' ? feature.onOutage !== 'allow' : certainty === 'degraded' && feature.onOutage === 'deny';
}

/** Written out, like the other objects on a call's path: adding fields to a spread is slow in V8. */
export const findingOf = ({ demand, certainty, before, after }: Tally, denial: QuotaDenial | undefined) => ({
  demand,
  certainty,
  before,
  after,
  denial,
});

export function verdictOf(
  requirement: Requirement,
  findings: readonly { demand: Demand; denial?: QuotaDenial }[],
): Verdict {
  const failures: Failure[] = requirement.failure ? [requirement.failure] : [];
  for (const { demand, denial } of findings) if (denial) failures.push({ denial, mode: demand.mode });
  return combine(failures);
}

/** Whether an enforced step fails before any counter is read. */
export function isBlocked(requirement: Requirement, assessed: readonly Assessed[]): boolean {
  const findings = assessed.map((each) => ({ demand: each.demand, denial: denialOf(each, NO_READINGS, 0) }));
  return verdictOf(requirement, findings).denial !== undefined;
}

/** How a feature stands after a call, for one more unit. */
export function standing(tally: Tally): FeatureRecord {
  const usage = describeUsage(tally.demand, tally.after, denialOf(tally, tally.after, 1));
  return { demand: tally.demand, usage, reason: usage.reason };
}

export const isDegraded = (assessed: readonly Assessed[]) => assessed.some(({ certainty }) => certainty !== 'full');

export function usageByFeature(features: readonly FeatureRecord[]): Map<string, FeatureUsage> {
  const usages = new Map<string, FeatureUsage>();
  for (const { demand, usage } of features) usages.set(demand.feature.name, usage);
  return usages;
}
