import type { Denial, QuotaReason } from '../policy/denial.js';
import type { Limit } from '../policy/limit.js';
import type { Feature, Mode } from '../policy/model.js';
import type { Source } from './allowance.js';
import type { Call } from './call.js';
import type { Count, Counter } from './counter.js';
import type { Facts, Lineage } from './facts.js';
import type { Period } from './period.js';
import type { HeldPlan } from './plan.js';

export type QuotaDenial = Denial<QuotaReason>;

/** How far an answer can be trusted: `degraded` comes from a fallback, and `none` means that nothing could answer. */
export type Certainty = 'full' | 'degraded' | 'none';

/** One feature of one call: all that is known of it before its counters are read. */
export interface Check {
  readonly feature: Feature;
  readonly mode: Mode;
  readonly amount: number;
  readonly holder?: string;
  readonly certainty: Certainty;
  /** A denial that no count can change. */
  readonly denial?: QuotaDenial;
  readonly lineage?: Lineage;
  readonly plan?: HeldPlan;
  readonly allowance?: Limit;
  readonly source?: Source;
  /** The allowance, with what a balance carried over. */
  readonly limit: Limit;
  readonly period?: Period;
  /** The holder's own comes first. */
  counters: readonly Counter[];
}

/** All the checks of a call. */
export interface Checklist {
  readonly call: Call;
  readonly facts: Facts;
  /** The action's `requires_subscription`. */
  readonly subscription?: Pick<Check, 'mode' | 'holder' | 'certainty' | 'denial'>;
  readonly checks: readonly Check[];
}

/** The numbers in a feature's usage. Infinity stands where nothing limits. */
export interface Figures extends Count {
  readonly limit?: number;
  readonly remaining: number;
  readonly maxBalance?: number;
}

/** What one type of feature plans, and how it reads the counts that come back. */
export interface FeatureType {
  /** The holders whose carry-over must be among the facts. */
  carriers(feature: Feature, lineage: Lineage): readonly Lineage[];
  limit(feature: Feature, holder: string, allowance: Limit, facts: Facts): Limit;
  counters(check: Check, call: Call, facts: Facts): readonly Counter[];
  /** Why `amount` more units do not fit, if they do not. */
  excess(check: Check, counts: readonly Count[], amount: number): QuotaDenial | undefined;
  figures(check: Check, counts: readonly Count[]): Figures;
}
