import type { Counter } from '../../quota/demand.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { causeOf, ignoreOutage, StoreUnavailable } from '../errors.js';
import type { Ledger } from '../postgres/ledger.js';
import type { Total } from '../postgres/posting.js';
import type { Counters, Settlement, StreamEntry } from '../redis/counters.js';

/** How long a transaction may take from getting its version to its commit, in microseconds. */
const COMMIT_LAG = 2_000_000;
const SEED_LAG = 5_000_000;

/** Moves events from Redis to the ledger, and totals from the ledger to Redis. Every step is safe to repeat. */
export class Reconciler {
  constructor(
    private readonly ledger: Ledger,
    private readonly counters: Counters,
    private readonly telemetry: Telemetry,
  ) {}

  /** Loads counters that Redis lacks. */
  async load(shard: number, missing: readonly Counter[]): Promise<void> {
    const sums = await this.ledger.read(missing);
    const totals = sums.map((sum, i) => ({ ...sum, shard, feature: missing[i]?.feature ?? '' }));
    await this.settle(shard, { totals, seed: Math.min(...sums.map(({ clock }) => clock)) - SEED_LAG });
  }

  /**
   * Writes events to the ledger, and returns those that Postgres refused. `settled` tells when Redis has heard of it.
   * If it never does, the entries are still in the stream and come round again.
   */
  async write(entries: readonly StreamEntry[]): Promise<{ refused: StreamEntry[]; settled: Promise<unknown> }> {
    if (entries.length === 0) return { refused: [], settled: Promise.resolve() };
    try {
      const totals = await this.ledger.append(entries.map(({ event }) => event));
      return { refused: [], settled: this.report(entries, totals) };
    } catch (error) {
      if (error instanceof StoreUnavailable) throw error;
      if (entries.length === 1) {
        this.telemetry.storeFailed('postgres', `usage event ${entries[0]?.event.id} was refused: ${causeOf(error)}`);
        return { refused: [...entries], settled: Promise.resolve() };
      }
      const middle = entries.length >> 1;
      const [a, b] = [await this.write(entries.slice(0, middle)), await this.write(entries.slice(middle))];
      return { refused: [...a.refused, ...b.refused], settled: Promise.all([a.settled, b.settled]) };
    }
  }

  /** Writes the entries of a shard's stream that are at least `minAgeMs` old. */
  async drain(shard: number, minAgeMs: number, onLag?: (ageMs: number) => void): Promise<void> {
    for (let after: string | undefined = '0-0'; after !== undefined; ) {
      const { entries, ageMs, next } = await this.counters.backlog(shard, after, minAgeMs);
      onLag?.(ageMs);
      await (await this.write(entries)).settled;
      after = next;
    }
  }

  /** Copies into Redis the totals that have changed since each shard's watermark. A shard that fails is left for later. */
  async replay(shards: readonly number[]): Promise<void> {
    const marks = new Map<number, number>();
    const readMark = async (shard: number) => {
      const mark = await this.counters.watermark(shard).catch(ignoreOutage);
      if (mark !== undefined) marks.set(shard, mark);
    };
    await Promise.all(shards.map(readMark));
    if (marks.size === 0) return;

    const cutoff = (await this.ledger.clock()) - COMMIT_LAG;
    let after = { version: Math.min(...marks.values()) + 1, series: '', period: '' };
    while (marks.size > 0) {
      const { totals, isLastPage } = await this.ledger.changedAfter(after, cutoff);
      after = totals.at(-1) ?? after;
      const to = isLastPage ? cutoff : Math.min(cutoff, after.version - 1);
      const replayShard = async ([shard, from]: [number, number]) => {
        marks.delete(shard);
        const changed = totals.filter((total) => total.shard === shard && total.version > from);
        await this.settle(shard, { totals: changed, advance: { from, to } });
        if (!isLastPage) marks.set(shard, Math.max(from, to));
      };
      await Promise.all([...marks].map((mark) => replayShard(mark).catch(ignoreOutage)));
    }
  }

  private report(entries: readonly StreamEntry[], totals: readonly Total[]): Promise<unknown> {
    const shards = new Set([...entries.map(({ event }) => event.shard), ...totals.map(({ shard }) => shard)]);
    const seed = totals.reduce((latest, { version }) => Math.max(latest, version), 0) - SEED_LAG;
    const settlements = [...shards].map((shard) =>
      this.settle(shard, {
        totals: totals.filter((total) => total.shard === shard),
        entries: entries.filter(({ event }) => event.shard === shard).map(({ id }) => id),
        seed,
      }),
    );
    return Promise.allSettled(settlements);
  }

  private async settle(shard: number, settlement: Settlement): Promise<void> {
    const { totals } = settlement;
    const doubts = new Map(await this.counters.settle(shard, settlement));
    if (doubts.size === 0) return;
    const included = await this.ledger.included(totals.map((total, i) => ({ total, ids: doubts.get(i) ?? [] })));
    const checked = totals.map((total, i) => ({
      ...total,
      settled: [...(total.settled ?? []), ...(included[i] ?? [])],
    }));
    await this.counters.settle(shard, { ...settlement, totals: checked, checked: true });
  }
}
