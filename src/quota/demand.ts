import type { QuotaReason } from '../policy/denial.js';
import { type Limit, nominal } from '../policy/limit.js';
import type { Feature, Mode } from '../policy/model.js';
import { allowanceOf, type Source } from './allowance.js';
import { balanceLimit, maxBalance } from './balance.js';
import type { Catalog } from './catalog.js';
import { EACH_MEMBER, generations, type HolderFacts, type Lineage, rootOf } from './facts.js';
import { type Period, periodOf } from './period.js';
import { type HeldPlan, planOf } from './plan.js';

/** One number that the stores keep: a holder's usage of a feature in a period, or one member's share of it. */
export interface Counter {
  readonly holder: string;
  readonly feature: string;
  readonly member?: string;
  readonly period: string;
}

/** A counter that a call moves, and the limit on it. */
export interface Gauge {
  readonly level: 'own' | 'member' | 'parent';
  readonly counter: Counter;
  /** Unset for a member without a budget, who is counted in case one comes. */
  readonly limit?: Limit;
}

/** What one call asks of one feature: everything that is known before the counters are read. */
export interface Demand {
  readonly feature: Feature;
  readonly mode: Mode;
  readonly amount: number;
  readonly holder?: string;
  /** The top of the holder's tree. */
  readonly root?: string;
  readonly plan?: HeldPlan;
  readonly limit: Limit;
  readonly source?: Source;
  readonly maxBalance?: number;
  readonly period?: Period;
  /** A step has failed that no count can change. */
  readonly blocked?: QuotaReason;
  /** The holder's own comes first. A boolean feature has none. */
  readonly gauges: readonly Gauge[];
  /** What the limits were worked out from, so that they can be explained. */
  readonly lineage?: Lineage;
  readonly situation?: Situation;
}

export interface Situation {
  readonly catalog: Catalog;
  readonly timeZone: string;
  readonly now: number;
  readonly member?: string;
  /** The call moves counters, so a member's share is counted even without a budget. */
  readonly isCounting: boolean;
  /** The acting principal's facts, where a feature has personal grants. */
  readonly personal?: HolderFacts;
  /** Holder → what its balance brought into the current period. */
  readonly carried: ReadonlyMap<string, number>;
}

export type Ask = Pick<Demand, 'feature' | 'mode' | 'amount' | 'holder'>;

/** A demand whose holder is not known, or could not be looked up. */
export function blankDemand({ feature, mode, amount, holder }: Ask, blocked?: QuotaReason): Demand {
  return { feature, mode, amount, holder, limit: false, blocked, gauges: [] };
}

export function assess({ feature, mode, amount }: Ask, lineage: Lineage, situation: Situation): Demand {
  const { catalog, now, personal, timeZone } = situation;
  const allowance = allowanceOf(feature, lineage, catalog, now, feature.personalGrants ? personal?.grants : undefined);
  const limit = periodLimit(feature, lineage, allowance?.limit, situation);
  const period = periodOf(feature, lineage, timeZone, now);
  const isOn = nominal(limit) > 0;
  return {
    feature,
    mode,
    amount,
    holder: lineage.facts.holder,
    root: rootOf(lineage),
    plan: planOf(lineage, catalog, now),
    limit,
    source: allowance?.source,
    maxBalance: feature.type === 'balance' ? maxBalance(allowance?.limit ?? 0, feature.carryOver) : undefined,
    period,
    blocked: allowance ? (isOn ? undefined : 'feature_disabled') : 'no_subscription',
    gauges: feature.type === 'boolean' ? [] : gaugesOf(feature, lineage, limit, period, situation),
    lineage,
    situation,
  };
}

function periodLimit(feature: Feature, { facts }: Lineage, allowance: Limit | undefined, situation: Situation): Limit {
  if (allowance === undefined) return false;
  if (feature.type !== 'balance') return allowance;
  return balanceLimit(allowance, feature.carryOver, situation.carried.get(facts.holder) ?? 0);
}

function gaugesOf(feature: Feature, lineage: Lineage, limit: Limit, period: Period, situation: Situation): Gauge[] {
  const { catalog, now, member, timeZone } = situation;
  const { holder, budgets } = lineage.facts;
  const gauges: Gauge[] = [{ level: 'own', counter: { holder, feature: feature.name, period: period.id }, limit }];

  if (member !== undefined && feature.holder === 'tenant') {
    const budget = budgets.get(feature.name);
    const counter = { holder, feature: feature.name, member, period: period.id };
    const cap = budget?.get(member) ?? budget?.get(EACH_MEMBER);
    if (cap !== undefined || situation.isCounting) gauges.push({ level: 'member', counter, limit: cap });
  }
  for (const ancestor of feature.pooled && lineage.parent ? generations(lineage.parent) : []) {
    const { id } = periodOf(feature, ancestor, timeZone, now);
    gauges.push({
      level: 'parent',
      counter: { holder: ancestor.facts.holder, feature: feature.name, period: id },
      limit: periodLimit(feature, ancestor, allowanceOf(feature, ancestor, catalog, now)?.limit, situation),
    });
  }
  return gauges;
}
