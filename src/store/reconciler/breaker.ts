import type { Telemetry } from '../../telemetry/telemetry.js';
import { ignoreOutage } from '../errors.js';
import type { Counters } from '../redis/counters.js';
import { type Repeating, repeat } from '../repeat.js';
import type { Reconciler } from './reconciler.js';

const PROBE_MS = 200;

/** Keeps calls away from shards that have failed, until they take writes and have caught up with the ledger. */
export class Breaker {
  private readonly failed = new Set<number>();
  private readonly probes: Repeating;

  constructor(
    private readonly counters: Counters,
    private readonly reconciler: Reconciler,
    telemetry: Telemetry,
  ) {
    this.probes = repeat('probing Redis', PROBE_MS, telemetry, () => this.recover());
  }

  isReachable = (shard: number): boolean => !this.failed.has(shard);

  trip(shard: number): void {
    this.failed.add(shard);
  }

  stop(): Promise<void> {
    return this.probes.stop();
  }

  private async recover(): Promise<void> {
    const probe = (shard: number) => this.counters.probe(shard).then(() => shard, ignoreOutage);
    const back = (await Promise.all([...this.failed].map(probe))).filter((shard) => shard !== undefined);
    // With Postgres away too, a stale Redis is better than nothing.
    await this.reconciler.replay(back).catch(ignoreOutage);
    for (const shard of back) this.failed.delete(shard);
  }
}
