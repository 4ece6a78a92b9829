import type { Telemetry } from '../../telemetry/telemetry.js';
import { ignoreOutage } from '../errors.js';
import type { Horizon } from '../postgres/horizon.js';
import type { Shards } from '../redis/shards.js';
import { type Repeating, repeat } from '../repeat.js';
import type { Arrears } from './arrears.js';
import type { Reconciler } from './reconciler.js';

const PROBE_MS = 200;
/** If the patrol gets no further for this long, a sidecar copies what is left itself. */
const PATIENCE_MS = 3000;

/** A shard that takes writes again, and must reach the version that the ledger had by then. */
interface Return {
  readonly version: number;
  readonly mark?: number;
  readonly movedAt: number;
}

type Progress = 'moving' | 'stalled' | 'done';

/** Keeps calls away from shards that have failed, until they take writes and the patrol has brought them up to date. */
export class Breaker {
  private readonly failed = new Map<number, Return | undefined>();
  private readonly probes: Repeating;

  constructor(
    private readonly shards: Shards,
    private readonly horizon: Horizon,
    private readonly reconciler: Reconciler,
    private readonly arrears: Arrears,
    telemetry: Telemetry,
  ) {
    this.probes = repeat('probing Redis', PROBE_MS, telemetry, () => this.recover());
  }

  isReachable = (shard: number): boolean => !this.failed.has(shard);

  trip(shard: number): void {
    this.failed.set(shard, undefined);
  }

  stop(): Promise<void> {
    return this.probes.stop();
  }

  private async recover(): Promise<void> {
    // A call that fell back to the ledger can end after its shard has returned.
    const surveys = await this.shards.survey([...new Set([...this.failed.keys(), ...this.arrears.shards])], true);
    for (const shard of this.failed.keys()) if (!surveys.has(shard)) this.trip(shard);
    if (surveys.size === 0) return;

    // With Postgres away too, a stale Redis is better than nothing.
    const ledger = await this.horizon.read().catch(ignoreOutage);
    const inState = (...states: Progress[]) =>
      new Map(
        [...surveys].filter(([shard, { mark }]) => states.includes(this.follow(shard, mark, ledger?.latest ?? 0))),
      );
    const [stalled, ready] = [inState('stalled'), inState('stalled', 'done')];
    if (ledger) await this.reconciler.replay(stalled, ledger).catch(ignoreOutage);
    await this.arrears.pay(ready, ledger?.identity);
    for (const shard of ready.keys()) if (this.failed.get(shard)) this.failed.delete(shard);
  }

  private follow(shard: number, mark: number | undefined, latest: number): Progress {
    if (!this.failed.has(shard)) return 'done';
    const now = performance.now();
    const known = this.failed.get(shard);
    const version = Math.min(known?.version ?? latest, latest);
    const movedAt = known && known.mark === mark ? known.movedAt : now;
    this.failed.set(shard, { version, mark, movedAt });
    if (mark === undefined || mark >= version) return 'done';
    return now - movedAt < PATIENCE_MS ? 'moving' : 'stalled';
  }
}
