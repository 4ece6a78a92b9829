import type { AccessRequest } from '../access/request.js';
import type { Policy } from '../policy/model.js';
import type { SavedPlan } from '../quota/catalog.js';
import type { Demand } from '../quota/demand.js';
import type { Lineage } from '../quota/facts.js';
import type { FeatureUsage } from '../quota/feature-usage.js';
import type { RolloutSetting } from '../quota/rollout.js';
import type { Reading } from '../quota/verdict.js';

export interface FeatureRecord {
  readonly demand: Demand;
  readonly usage: FeatureUsage;
  /** The result for the amount of the call. After a Consume, `usage` speaks of one more unit instead. */
  readonly reason: string;
}

/** What a Decide reads on its way. It is only collected for a log that can be replayed. */
export interface Grounds {
  readonly policy: Policy;
  readonly settings?: {
    readonly plans: readonly SavedPlan[];
    readonly rollouts: readonly RolloutSetting[];
    readonly isEnforcing: boolean;
  };
  readonly lineages: Map<string, Lineage>;
  readonly carried: { readonly feature: string; readonly holder: string; readonly amount: number }[];
  tallies: readonly { readonly demand: Demand; readonly before: readonly Reading[] }[];
  /** The call repeats a reservation that still stands. */
  isAlreadyHeld: boolean;
}

/** One answered call, for the metrics and the decision log. */
export interface CallRecord {
  readonly method: 'decide' | 'consume' | 'release' | 'refund';
  readonly at: number;
  readonly decisionId?: string;
  readonly policyRevision: string;
  readonly request: Partial<AccessRequest> & {
    readonly feature?: string;
    readonly amount?: number;
    readonly currentUsage?: ReadonlyMap<string, number>;
    readonly reserveSeconds?: number;
    readonly strict?: boolean;
  };
  readonly reason: string;
  readonly wouldDeny?: string;
  readonly rule?: string;
  readonly duplicate?: boolean;
  readonly degraded: boolean;
  readonly features: readonly FeatureRecord[];
  readonly grounds?: Grounds;
}
