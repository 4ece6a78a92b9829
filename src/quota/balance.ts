import { isFairUse, type Limit, nominal } from '../policy/limit.js';

export interface FinishedPeriod {
  /** In force at its last instant. Unset when it ended with no plan. */
  readonly allowance?: Limit;
  readonly carryOver: number;
  readonly used: number;
}

export function maxBalance(allowance: Limit, carryOver: number): number {
  return Math.min(carryOver * nominal(allowance), Number.MAX_SAFE_INTEGER);
}

/** A period's limit, given what the one before left. */
export function balanceLimit(allowance: Limit, carryOver: number, carried: number): Limit {
  if (nominal(allowance) === Infinity) return allowance;
  const limit = Math.min(maxBalance(allowance, carryOver), carried + nominal(allowance));
  return isFairUse(allowance) ? { limit, fair_use: true } : limit;
}

/** What is left after a run of periods, oldest first. */
export function carriedAfter(periods: readonly FinishedPeriod[], carriedIn: number): number {
  return periods.reduce((carried, { allowance, carryOver, used }) => {
    if (allowance === undefined) return 0;
    const limit = balanceLimit(allowance, carryOver, carried);
    return isFairUse(limit) ? limit.limit : Math.max(0, nominal(limit) - used);
  }, carriedIn);
}
