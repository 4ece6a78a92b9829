import { randomUUID } from 'node:crypto';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { ignoreOutage } from '../errors.js';
import { SHARDS } from '../ids.js';
import type { Horizon, Stamp } from '../postgres/horizon.js';
import type { Shards, Survey } from '../redis/shards.js';
import { type Repeating, repeat } from '../repeat.js';
import type { Drain } from './drain.js';
import type { Reconciler } from './reconciler.js';

const PAUSE_MS = 500;
const LEASE_MS = 1500;
/** A living sidecar has written its own events long before. */
const ORPHAN_AGE_MS = 1500;
/** While nothing happens, the patrol lets this much time pass for each script that a survey takes. */
const IDLE_MS_PER_SCRIPT = 130;
const NOTABLE_SKEW_MS = 5000;

/**
 * One sidecar at a time writes the events of sidecars that died, and repairs what Redis lost or never saw.
 * The lease only saves work: two patrols at once do no harm.
 */
export class Patrol {
  /** The age of the oldest orphan that the last round found. */
  lagSeconds = 0;
  private readonly id = randomUUID();
  private readonly rounds: Repeating;
  private nextTryAt = 0;
  /** The ledger as it was when all was last found in order, and how long that may be assumed to last. */
  private calm?: Stamp & { readonly until: number };

  constructor(
    private readonly shards: Shards,
    private readonly horizon: Horizon,
    private readonly drain: Drain,
    private readonly reconciler: Reconciler,
    private readonly telemetry: Telemetry,
  ) {
    this.rounds = repeat('the patrol', PAUSE_MS, telemetry, () => this.round());
  }

  stop(): Promise<void> {
    return this.rounds.stop();
  }

  /** Looks for a ledger that has gone back in time now, without the lease. */
  async checkLedger(shards: readonly number[]): Promise<void> {
    const [surveys, ledger] = await Promise.all([this.shards.survey(shards), this.horizon.read().catch(ignoreOutage)]);
    if (ledger) await this.noticeRewind(surveys, ledger).catch(ignoreOutage);
  }

  private async round(): Promise<void> {
    if (performance.now() < this.nextTryAt || !(await this.takeLease())) return;
    const ledger = await this.horizon.advance().catch(ignoreOutage);
    if (!ledger) await this.standDown();
    const { calm } = this;
    const isSame =
      calm && ledger?.identity === calm.identity && ledger.latest <= calm.horizon && ledger.horizon === calm.horizon;
    if (isSame && performance.now() < calm.until) return;
    this.calm = undefined;

    const surveys = await this.shards.survey(SHARDS);
    const orphaned = [...surveys].filter(([, { ageMs }]) => ageMs >= ORPHAN_AGE_MS);
    this.lagSeconds = Math.max(0, ...orphaned.map(([, { ageMs }]) => ageMs)) / 1000;
    if (!ledger) return;
    const hasRewound = await this.noticeRewind(surveys, ledger);
    await this.drain.streams(orphaned.map(([shard]) => shard)).catch(async (error: unknown) => {
      await this.standDown();
      throw error;
    });

    const isBehind = ({ mark = Infinity }: Survey) => mark < Math.max(ledger.latest, ledger.horizon);
    if (hasRewound) return;
    if ([...surveys.values()].some(isBehind)) await this.reconciler.replay(surveys, ledger);
    else if (surveys.size === SHARDS.length && [...surveys.values()].every(({ ageMs }) => ageMs === 0))
      this.calm = { ...ledger, until: performance.now() + this.shards.scriptsFor(SHARDS) * IDLE_MS_PER_SCRIPT };
  }

  private async takeLease(): Promise<boolean> {
    const askedAt = Date.now();
    const { waitMs, clock } = await this.shards.lease(this.id, LEASE_MS);
    const skewMs = Math.max(askedAt - clock, clock - Date.now());
    if (skewMs > NOTABLE_SKEW_MS)
      this.telemetry.warnSparingly("this machine's clock and Redis's differ, and periods turn by this one", { skewMs });
    this.nextTryAt = performance.now() + waitMs;
    if (waitMs > 0) [this.lagSeconds, this.calm] = [0, undefined];
    return waitMs === 0;
  }

  /** Postgres may be out of reach for this sidecar alone, so every other gets a try at the lease. */
  private async standDown(): Promise<void> {
    this.nextTryAt = performance.now() + LEASE_MS + PAUSE_MS;
    await this.shards.lease(this.id, 1);
  }

  /** Ends the epoch of each shard that was copied from another ledger, or from a future that this one has lost. */
  private async noticeRewind(surveys: ReadonlyMap<number, Survey>, ledger: Stamp): Promise<boolean> {
    const astray = ({ identity, horizon }: Stamp) =>
      [...surveys].filter(
        ([, { epoch, mark = 0 }]) => epoch !== undefined && (!epoch.startsWith(identity) || mark > horizon),
      );
    if (astray(ledger).length === 0) return false;
    // Another patrol may have moved the horizon since it was read.
    const now = await this.horizon.read();
    const settlements = astray(now).map(([shard, { epoch }]) => ({ shard, totals: [], ends: epoch }));
    await this.reconciler.settle(settlements, now);
    if (settlements.length > 0)
      this.telemetry.warnSparingly(
        'Postgres has restarted, failed over or been restored; counters are loaded again',
        {},
      );
    return true;
  }
}
