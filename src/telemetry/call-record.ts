import type { AccessRequest } from '../access/request.js';
import type { Demand } from '../quota/demand.js';
import type { FeatureUsage } from '../quota/feature-usage.js';

export interface FeatureRecord {
  readonly demand: Demand;
  readonly usage: FeatureUsage;
  /** The result for the amount of the call. After a Consume, `usage` speaks of one more unit instead. */
  readonly reason: string;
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
}
