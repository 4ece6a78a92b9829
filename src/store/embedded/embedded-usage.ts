import { LRUCache } from 'lru-cache';
import type { Reading } from '../../quota/verdict.js';
import { DAY, HOUR } from '../../subscription/cycle.js';
import { objection } from '../arithmetic.js';
import { addressKey, addressOf, seriesOf } from '../ids.js';
import type { Ledger } from '../postgres/ledger.js';
import { Turns } from '../turns.js';
import {
  type Charge,
  type Key,
  MAX_HOLDS,
  type Operation,
  type Outcome,
  type Status,
  type UsageStore,
} from '../usage.js';

const MAX_ENTRIES = 1_000_000;
const bounded = { maxSize: MAX_ENTRIES, sizeCalculation: () => 1 };

interface KnownKey extends Key {
  /** Unset once it has been consumed. */
  readonly hold?: { readonly until: number; readonly series: readonly string[] };
}

type Reserve = Extract<Operation, { kind: 'reserve' }>;
type Release = Extract<Operation, { kind: 'release' }>;

/** Counters, keys and holds in memory. The ledger is written before the answer, so only holds end with the process. */
export class EmbeddedUsage implements UsageStore {
  private readonly turns = new Turns();
  private readonly counts = new LRUCache<string, number>({ ...bounded, maxSize: 100_000 });
  private readonly keys = new LRUCache<string, KnownKey>({ ...bounded, ttl: HOUR });
  /** Series → key → hold. */
  private readonly holds = new LRUCache<string, Map<string, { amount: number; until: number }>>({
    ...bounded,
    ttl: DAY + HOUR,
  });

  constructor(
    private readonly ledger: Ledger,
    private readonly keyTtlMs = HOUR,
  ) {}

  apply(operation: Operation): Promise<Outcome> {
    return this.turns.take(async () => {
      const keyId = operation.kind === 'release' ? operation.keyId : 'key' in operation ? operation.key?.id : undefined;
      const before = await this.read(operation, keyId);
      const status = await this.perform(operation, keyId === undefined ? undefined : this.keys.get(keyId), before);
      return {
        status,
        before,
        after: operation.kind === 'read' ? before : await this.read(operation),
        degraded: false,
      };
    });
  }

  async flush(): Promise<void> {
    await this.turns.take(async () => {});
  }

  async refresh(): Promise<void> {
    await this.turns.take(async () => this.counts.clear());
  }

  close(): Promise<void> {
    return this.flush();
  }

  private async perform(operation: Operation, known: KnownKey | undefined, before: Reading[]): Promise<Status> {
    if (operation.kind === 'read') return 'done';
    if (operation.kind === 'release') return this.release(operation, known);
    if (known && known.intent !== operation.key?.intent) return 'conflict';
    return operation.kind === 'reserve'
      ? this.reserve(operation, known, before)
      : this.charge(operation, known, before);
  }

  private reserve(operation: Reserve, known: KnownKey | undefined, before: Reading[]): Status {
    const { key, meters, now, until } = operation;
    if (known && (!known.hold || known.amount !== key.amount)) return 'conflict';
    if (known?.hold && known.hold.until > now) return 'duplicate';
    const status = objection(operation, before);
    if (status) return status;
    if (meters.some(({ counter }) => (this.holds.get(seriesOf(counter))?.size ?? 0) >= MAX_HOLDS)) return 'full';

    const series = meters.map(({ counter, amount }) => {
      const name = seriesOf(counter);
      this.holds.set(name, (this.holds.get(name) ?? new Map()).set(key.id, { amount, until }));
      return name;
    });
    this.keys.set(key.id, { ...key, hold: { until, series } }, { ttl: until - now + this.keyTtlMs });
    return 'done';
  }

  private release({ intents, now }: Release, known: KnownKey | undefined): Status {
    if (!known?.hold) return 'refused';
    if (!intents.includes(known.intent)) return 'conflict';
    this.dropHolds(known);
    this.keys.delete(known.id);
    return known.hold.until > now ? 'done' : 'refused';
  }

  private async charge(charge: Charge, known: KnownKey | undefined, before: Reading[]): Promise<Status> {
    const { key, meters } = charge;
    if (known && !known.hold) return known.amount === key?.amount ? 'duplicate' : 'conflict';
    // Dropped first, so that a write which fails halfway leaves nothing stale.
    for (const { counter } of meters) this.counts.delete(addressKey(addressOf(counter)));
    const { status, totals } = await this.ledger.charge(
      charge,
      before.map(({ held }) => held),
    );
    if (status !== 'done' && status !== 'duplicate') return status;

    for (const total of totals) this.counts.set(addressKey(total), total.used);
    if (known) this.dropHolds(known);
    if (key) this.keys.set(key.id, key, { ttl: this.keyTtlMs });
    return status;
  }

  private dropHolds({ id, hold }: KnownKey): void {
    for (const series of hold?.series ?? []) this.holds.get(series)?.delete(id);
  }

  private read({ meters, now }: Operation, keyAside?: string): Promise<Reading[]> {
    const readings = meters.map(async ({ counter }) => {
      const address = addressOf(counter);
      const used = this.counts.get(addressKey(address)) ?? (await this.ledger.read([counter]))[0]?.used ?? 0;
      this.counts.set(addressKey(address), used);
      return { used: Math.max(0, used), held: this.held(address.series, now, keyAside) };
    });
    return Promise.all(readings);
  }

  private held(series: string, now: number, keyAside?: string): number {
    const holds = this.holds.get(series);
    let sum = 0;
    for (const [keyId, { amount, until }] of holds ?? []) {
      if (until <= now) holds?.delete(keyId);
      else if (keyId !== keyAside) sum += amount;
    }
    return sum;
  }
}
