import { randomUUID } from 'node:crypto';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { ignoreOutage } from '../errors.js';
import { SHARDS } from '../ids.js';
import type { Counters } from '../redis/counters.js';
import { type Repeating, repeat } from '../repeat.js';
import type { Reconciler } from './reconciler.js';

const PAUSE_MS = 400;
const LEASE_MS = 1200;
/** A living sidecar has written its own events long before. */
const ORPHAN_AGE_MS = 1500;
const SHARDS_AT_ONCE = 2;

/**
 * One sidecar at a time writes the events of sidecars that died, and repairs what Redis lost or never saw.
 * The lease only saves work: two patrols at once do no harm.
 */
export class Patrol {
  /** The age of the oldest orphan that the last round found. */
  lagSeconds = 0;
  private readonly id = randomUUID();
  private readonly rounds: Repeating;

  constructor(
    private readonly counters: Counters,
    private readonly reconciler: Reconciler,
    private readonly isReachable: (shard: number) => boolean,
    telemetry: Telemetry,
  ) {
    this.rounds = repeat('the patrol', PAUSE_MS, telemetry, () => this.round());
  }

  stop(): Promise<void> {
    return this.rounds.stop();
  }

  private async round(): Promise<void> {
    let oldestMs = 0;
    if (await this.counters.lease(this.id, LEASE_MS)) {
      const shards = SHARDS.filter(this.isReachable);
      const left = [...shards];
      const noteLag = (ageMs: number) => {
        oldestMs = Math.max(oldestMs, ageMs);
      };
      const drainSome = async () => {
        for (let shard = left.pop(); shard !== undefined; shard = left.pop()) {
          await this.reconciler.drain(shard, ORPHAN_AGE_MS, noteLag).catch(ignoreOutage);
        }
      };
      await Promise.all(Array.from({ length: SHARDS_AT_ONCE }, drainSome));
      await this.reconciler.replay(shards).catch(ignoreOutage);
    }
    this.lagSeconds = oldestMs / 1000;
  }
}
