import type { LogSummary } from '../logs/read-logs.js';

/** What `report --format json` prints. `null` stands for a figure that the log cannot support, and a note says why. */
export interface Report {
  readonly log: LogSummary & {
    readonly from: string;
    readonly to: string;
    readonly levels: string[];
    readonly policy_revisions: string[];
  };
  readonly would_deny: {
    readonly decides: number;
    readonly step: 'hour' | 'day';
    readonly timeline: { readonly from: string; readonly decides: number }[];
  };
  readonly features: FeatureReport[];
  readonly other: OtherDenial[];
  readonly notes: Note[];
}

export interface Note {
  readonly code: string;
  readonly message: string;
}

export interface FeatureReport {
  readonly feature: string;
  readonly plan: string;
  readonly modes: string[];
  readonly type: 'counted' | 'boolean' | null;
  readonly limit: { readonly min: number; readonly max: number } | 'unlimited' | null;
  readonly holders: number | null;
  readonly decides: Omit<Checks, 'allowed'> & { readonly allowed: number | null };
  readonly consumes: Checks;
  readonly would_block: Blocked;
  readonly blocked: Blocked;
  readonly usage: Usage | null;
  readonly limit_to_spare: LimitToSpare | null;
  readonly notes: Note[];
}

/** As `tollgate_feature_checks_total` counts them. */
export interface Checks {
  allowed: number;
  would_deny: number;
  denied: number;
}

export interface Blocked {
  readonly calls: number;
  readonly reasons: Record<string, number>;
  readonly holders: BlockedHolder[];
}

export interface BlockedHolder {
  readonly holder: string;
  readonly calls: number;
  readonly reasons: string[];
}

export interface Usage {
  readonly periods: 'whole' | 'partial' | 'stock';
  readonly samples: number;
  readonly min: number;
  readonly p50: number;
  readonly p90: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
  readonly histogram: Bin[];
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  samples: number;
}

export interface LimitToSpare {
  readonly holders: number;
  readonly p95: number | null;
  readonly p99: number | null;
}

export interface OtherDenial {
  readonly action: string;
  readonly reason: string;
  readonly rule?: string;
  readonly would_block: Blocked;
}
