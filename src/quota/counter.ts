import type { Limit } from '../policy/limit.js';

/** One number that the stores keep: a holder's usage of a feature in a period, or one member's share of it. */
export interface CounterId {
  readonly holder: string;
  readonly feature: string;
  readonly member?: string;
  readonly period: string;
}

/** A counter as one call reads or moves it. A store needs no more than this, and knows nothing of plans. */
export interface Counter extends CounterId {
  /** Its period is over. Only a Refund reaches such a counter. */
  readonly hasEnded?: boolean;
  /** A `parent` moves by as much as the last `own` before it did. */
  readonly level: 'own' | 'member' | 'parent';
  /** Unset for a member without a budget, who is counted in case one comes. */
  readonly limit?: Limit;
  readonly amount: number;
  /** The operation is refused if used + held + amount is above it. */
  readonly ceiling?: number;
  /** Stands in for `used`. */
  readonly suppliedUsed?: number;
  readonly alert?: Alert;
}

/** The usage at which a holder is told. */
export interface Alert {
  readonly warnAt: number;
  readonly limit: number;
}

/** How a counter stands. */
export interface Count {
  readonly used: number;
  readonly held: number;
}

/** `full` means that there are too many holds, or too many events that wait for the ledger. */
export type Status = 'done' | 'refused' | 'duplicate' | 'conflict' | 'overflow' | 'full';

/** What a store did, with a count for each counter that it was given. */
export interface Outcome {
  readonly status: Status;
  /** What the ceilings were tested against: the key's own hold is left aside. */
  readonly before: readonly Count[];
  readonly after: readonly Count[];
  readonly degraded: boolean;
}
