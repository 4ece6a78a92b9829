import { QUOTA_REASONS } from '../policy/denial.js';
import type { Certainty, Check, Checklist, QuotaDenial } from './check.js';
import type { Count, Outcome } from './counter.js';
import { unavailable } from './denials.js';
import { describeUsage, type FeatureUsage } from './feature-usage.js';
import { FEATURE_TYPES } from './types/feature-types.js';

/** A check with the counts that it met. */
export interface Checked {
  readonly check: Check;
  readonly certainty: Certainty;
  readonly before: readonly Count[];
  readonly after: readonly Count[];
  /** For the call's amount where the call asks or consumes, and else for one more unit. */
  readonly denial?: QuotaDenial;
  /** For the call's amount where the call asks, and else for one more unit. */
  readonly usage: FeatureUsage;
}

export interface Verdict {
  readonly denial?: QuotaDenial;
  readonly wouldDeny?: QuotaDenial;
}

export interface Answer extends Verdict {
  readonly checklist: Checklist;
  readonly outcome?: Outcome;
  readonly features: readonly Checked[];
  readonly degraded: boolean;
}

type Step = Pick<Check, 'mode' | 'denial'>;

const NO_COUNTS: readonly Count[] = [];

/** The last step of the chain. Without an outcome, the checks that have counters could not be answered. */
export function answer(checklist: Checklist, outcome: Outcome | undefined): Answer {
  const { call, subscription, checks } = checklist;
  const asks = call.operation === 'decide' || call.operation === 'reserve';
  const consumes = call.operation === 'consume' || call.operation === 'admit';
  const isRepeat = outcome?.status === 'duplicate';
  let start = 0;

  const features = checks.map((check): Checked => {
    const isCounted = check.counters.length > 0;
    const certainty = !isCounted
      ? check.certainty
      : !outcome
        ? 'none'
        : outcome.degraded
          ? 'degraded'
          : check.certainty;
    // A hold that still stands is honoured, whatever has been counted since.
    const before = asks && isRepeat && check.mode === 'enforce' ? NO_COUNTS : countsFor(check, start, outcome?.before);
    const after = countsFor(check, start, outcome?.after);
    start += check.counters.length;

    const shown = asks ? judge(check, certainty, before, check.amount) : judge(check, certainty, after, 1);
    const denial = !consumes ? shown : isRepeat ? undefined : judge(check, certainty, before, check.amount);
    return { check, certainty, before, after, denial, usage: describeUsage(check, after, shown) };
  });

  const steps = features.map(({ check, denial }): Step => ({ mode: check.mode, denial }));
  const { denial, wouldDeny } = combine(subscription ? [subscription, ...steps] : steps);
  const degraded = (subscription?.certainty ?? 'full') !== 'full' || features.some((each) => each.certainty !== 'full');
  return { checklist, outcome, features, denial, wouldDeny, degraded };
}

function countsFor({ counters }: Check, start: number, all: readonly Count[] | undefined): readonly Count[] {
  if (!all) return NO_COUNTS;
  return counters.map(({ suppliedUsed }, i) => {
    const count = all[start + i] as Count;
    return suppliedUsed === undefined ? count : { used: suppliedUsed, held: count.held };
  });
}

/** The first step that `amount` more units fail. The feature's `on_outage` says what a doubt means. */
export function judge(check: Check, certainty: Certainty, counts: readonly Count[], amount: number) {
  if (check.denial) return check.denial;
  const { feature } = check;
  const isDenied =
    certainty === 'none' ? feature.onOutage !== 'allow' : certainty !== 'full' && feature.onOutage === 'deny';
  return isDenied ? unavailable(feature) : FEATURE_TYPES[feature.type].excess(check, counts, amount);
}

/** Whether an enforced step fails whatever the counters say. */
export const isDoomed = ({ subscription, checks }: Checklist): boolean =>
  (subscription?.mode === 'enforce' && subscription.denial !== undefined) ||
  checks.some((check) => check.mode === 'enforce' && judge(check, check.certainty, NO_COUNTS, 0));

/** The first enforced failure denies, and the first that a mode let pass before it is reported. Ties keep their order. */
export function combine(steps: readonly Step[]): Verdict {
  const rank = ({ denial }: Step) => QUOTA_REASONS.indexOf((denial as QuotaDenial).reason);
  const failed = steps.filter(({ denial }) => denial).sort((a, b) => rank(a) - rank(b));
  return {
    denial: failed.find(({ mode }) => mode === 'enforce')?.denial,
    wouldDeny: failed[0]?.mode === 'enforce' ? undefined : failed[0]?.denial,
  };
}

export function usageByFeature(features: readonly Checked[]): Map<string, FeatureUsage> {
  const usages = new Map<string, FeatureUsage>();
  for (const { check, usage } of features) usages.set(check.feature.name, usage);
  return usages;
}
