import type { LoggedCall, LoggedFeature } from '../logs/logged-call.js';
import { BlockedCalls } from './blocked-calls.js';
import { entryOf, raiseTo } from './maps.js';
import type { Checks, FeatureReport } from './model.js';

/** Sources of a limit that a change to the plan would not move. */
const NOT_THE_PLAN = new Set(['override', 'grant', 'parent']);

/** What the log says of one feature under one plan. It keeps only sums and peaks, so the lines' order is no matter. */
export class FeatureTally {
  readonly modes = new Set<string>();
  readonly decides: Checks = { allowed: 0, would_deny: 0, denied: 0 };
  readonly consumes: Checks = { allowed: 0, would_deny: 0, denied: 0 };
  readonly wouldBlock = new BlockedCalls();
  readonly blocked = new BlockedCalls();
  readonly holders = new Set<string>();
  /** Period → holder → the most that it had used. */
  readonly peaks = new Map<string, Map<string, number>>();
  /** Holder → the smallest limit that all its calls fit in. */
  readonly needs = new Map<string, number>();
  /** Holders that enforcement stopped, and that may have wanted more. */
  readonly capped = new Set<string>();
  /** Holders with a limit from elsewhere than the plan. */
  readonly exceptions = new Set<string>();
  /** The plan's own, with Infinity for none. */
  readonly limit = { min: Infinity, max: -Infinity };
  type: FeatureReport['type'] = null;
  isMasked = false;
  isFairUse = false;
  degradedCalls = 0;

  constructor(
    readonly feature: string,
    readonly plan: string,
  ) {}

  /** For a Decide, or a Consume that is not a repeat. */
  add(call: LoggedCall, item: LoggedFeature, holder: string | undefined): void {
    this.modes.add(item.mode);
    const isDenied = this.countCheck(call, item, holder);
    if (holder !== undefined) this.holders.add(holder);
    // The call named no holder, or the holder could not be looked up.
    if (item.period === undefined) return;
    this.type = item.limit === undefined && !item.unlimited ? 'boolean' : 'counted';
    this.isMasked ||= holder === undefined;
    if (holder === undefined || this.type === 'boolean') return;
    // With a store out of reach, the counts on the line may be old or zero.
    if (call.degraded) {
      this.degradedCalls++;
      return;
    }

    const { used, held, amount, limit = Infinity } = item;
    const peaks = entryOf(this.peaks, item.period, () => new Map());
    raiseTo(peaks, holder, used);
    const isFull = item.mode === 'enforce' && !item.fair_use && used + held >= limit;
    if (isDenied || isFull) this.capped.add(holder);
    if (NOT_THE_PLAN.has(item.source ?? '')) {
      this.exceptions.add(holder);
      return;
    }

    // The counts are those after the call, so they have its amount if it was consumed or reserved.
    const isIncluded = call.allowed && (call.method === 'consume' || call.reserve_seconds !== undefined);
    raiseTo(this.needs, holder, used + held + (isIncluded ? 0 : amount));
    this.limit.min = Math.min(this.limit.min, limit);
    this.limit.max = Math.max(this.limit.max, limit);
    this.isFairUse ||= item.fair_use === true;
  }

  /** Tells whether the feature denied the call. */
  private countCheck(call: LoggedCall, { mode, reason }: LoggedFeature, holder: string | undefined): boolean {
    const isDecide = call.method === 'decide';
    const canBlock = isDecide || call.strict === true;
    const isDenied = reason !== 'allowed' && canBlock && mode === 'enforce' && !call.allowed;
    const checks = isDecide ? this.decides : this.consumes;
    checks[reason === 'allowed' ? 'allowed' : isDenied ? 'denied' : 'would_deny']++;

    // A Consume by a role that bypasses the quota has a reason on its feature, but none of its own.
    const isAtFault = reason !== 'allowed' && (call.would_deny !== undefined || !call.allowed);
    if (isDenied) this.blocked.add(call, reason, holder);
    else if (canBlock && isAtFault) this.wouldBlock.add(call, reason, holder);
    return isDenied;
  }
}
