import type { Counter } from '../quota/demand.js';
import type { Reading } from '../quota/verdict.js';

/** The usage at which a holder is told. */
export interface Alert {
  readonly warnAt: number;
  readonly limit: number;
}

/** One counter's part in an operation. */
export interface Meter {
  readonly counter: Counter;
  readonly amount: number;
  /** Refuses the operation if used + held + amount is above it. */
  readonly ceiling?: number;
  /** Stands in for `used` when the ceiling is tested. */
  readonly suppliedUsed?: number;
  /** It moves with the holder's own counter, which is the last meter before it without this mark. */
  readonly follows?: boolean;
  /** Nobody reads it, so it is counted without being loaded first. */
  readonly blind?: boolean;
  readonly alert?: Alert;
}

export interface Key {
  readonly id: string;
  /** Who used the key, and for what. */
  readonly intent: string;
  readonly amount: number;
}

export interface EventHead {
  readonly id: string;
  readonly holder: string;
  readonly principal?: string;
  readonly action?: string;
}

interface Common {
  /** The root of the holder's tree. */
  readonly root: string;
  readonly now: number;
  readonly meters: readonly Meter[];
  /** Fails, rather than fall back to the ledger, without Redis. */
  readonly exact?: boolean;
  /** Refuses whatever the counts are, unless the key shows it to be a repeat. */
  readonly refuse?: boolean;
}

export interface Charge extends Common {
  /** A `set` goes to the ledger directly, in an admin's transaction. */
  readonly kind: 'consume' | 'refund' | 'set';
  readonly event: EventHead;
  readonly key?: Key;
}

export type Operation =
  | Charge
  | (Common & { readonly kind: 'read' })
  | (Common & { readonly kind: 'reserve'; readonly key: Key; readonly until: number })
  | (Common & { readonly kind: 'release'; readonly keyId: string; readonly intents: readonly string[] });

export const isCharge = (operation: Operation): operation is Charge => 'event' in operation;

/** For one holder and feature. */
export const MAX_HOLDS = 100_000;

/** `full` means that there are too many holds, or too many events that wait for the ledger. */
export type Status = 'done' | 'refused' | 'duplicate' | 'conflict' | 'overflow' | 'full';

export interface Outcome {
  readonly status: Status;
  /** What the ceilings were tested against: the key's own hold is left aside. */
  readonly before: readonly Reading[];
  readonly after: readonly Reading[];
  readonly degraded: boolean;
}

/** Applies operations atomically. It knows numbers and ceilings, never plans. */
export interface UsageStore {
  apply(operation: Operation): Promise<Outcome>;
  /** Brings the ledger up to date with what has been acknowledged for a tree, or for all. */
  flush(root?: string): Promise<void>;
  /** Takes in totals that were changed in the ledger itself. */
  refresh(root?: string): Promise<void>;
  close(): Promise<void>;
}

/** What the ledger is told. */
export interface UsageEvent extends EventHead {
  readonly kind: Charge['kind'];
  readonly at: number;
  readonly shard: number;
  readonly entries: readonly Pick<Meter, 'counter' | 'alert'>[];
  /** One for each entry. */
  readonly deltas: readonly number[];
}

/** The deltas are known only once a store has applied it. */
export function eventOf({ event, kind, now, meters }: Charge, shard: number, deltas: number[] = []): UsageEvent {
  const { id, holder, principal, action } = event;
  const entries = meters.map(({ counter, alert }) => ({ counter, alert }));
  return { id, holder, principal, action, kind, at: now, shard, entries, deltas };
}
