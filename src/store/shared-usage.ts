import type { Telemetry } from '../telemetry/telemetry.js';
import { objection } from './arithmetic.js';
import { ignoreOutage, StoreUnavailable } from './errors.js';
import { SHARDS, shardOf } from './ids.js';
import type { Ledger } from './postgres/ledger.js';
import { Breaker } from './reconciler/breaker.js';
import { EventWriter, tooManyEvents } from './reconciler/event-writer.js';
import { Patrol } from './reconciler/patrol.js';
import { Reconciler } from './reconciler/reconciler.js';
import type { Counters, StreamEntry } from './redis/counters.js';
import { isCharge, type Operation, type Outcome, type UsageStore } from './usage.js';

const LOAD_ATTEMPTS = 3;

type Admitted = Outcome & { readonly entry?: StreamEntry };

/** Counters in Redis, with the ledger behind them and in their place when Redis is away. */
export class SharedUsage implements UsageStore {
  private readonly reconciler: Reconciler;
  private readonly writer: EventWriter;
  private readonly breaker: Breaker;
  private readonly patrol: Patrol;

  constructor(
    private readonly counters: Counters,
    private readonly ledger: Ledger,
    private readonly durability: 'async' | 'sync',
    private readonly telemetry: Telemetry,
  ) {
    this.reconciler = new Reconciler(ledger, counters, telemetry);
    this.writer = new EventWriter(this.reconciler);
    this.breaker = new Breaker(counters, this.reconciler, telemetry);
    this.patrol = new Patrol(counters, this.reconciler, this.breaker.isReachable, telemetry);
    telemetry.metrics.readBacklog = () => {
      const { events, lagSeconds } = this.writer.backlog;
      return { events, lagSeconds: Math.max(lagSeconds, this.patrol.lagSeconds) };
    };
  }

  async apply(operation: Operation): Promise<Outcome> {
    if (isCharge(operation)) this.writer.checkRoom();
    const shard = shardOf(operation.root);
    if (!this.breaker.isReachable(shard))
      return this.fromLedger(operation, new StoreUnavailable('redis', 'it has failed'));

    let outcome: Admitted;
    try {
      outcome = await this.inRedis(shard, operation);
    } catch (error) {
      if (!(error instanceof StoreUnavailable) || error.store !== 'redis') throw error;
      this.breaker.trip(shard);
      return this.fromLedger(operation, error);
    }
    if (outcome.status === 'full' && isCharge(operation)) throw tooManyEvents();
    if (outcome.entry) {
      this.writer.add(outcome.entry);
      if (this.durability === 'sync') await this.writer.persist(outcome.entry).catch(rethrowAsUnknown);
    }
    return outcome;
  }

  async flush(root?: string): Promise<void> {
    await this.writer.settle();
    for (const shard of this.reachableShards(root)) {
      await this.reconciler.drain(shard, 0).catch((error: unknown) => {
        if (!(error instanceof StoreUnavailable) || error.store !== 'redis') throw error;
        this.breaker.trip(shard);
      });
    }
  }

  async refresh(root?: string): Promise<void> {
    await this.reconciler.replay(this.reachableShards(root)).catch(ignoreOutage);
  }

  async close(): Promise<void> {
    await Promise.all([this.writer.close().catch(ignoreOutage), this.patrol.stop(), this.breaker.stop()]);
    const { events } = this.writer.backlog;
    if (events > 0) this.telemetry.log.warn({ events }, 'events are left in Redis for another sidecar to write');
  }

  private reachableShards(root: string | undefined): number[] {
    return (root === undefined ? SHARDS : [shardOf(root)]).filter(this.breaker.isReachable);
  }

  private async inRedis(shard: number, operation: Operation): Promise<Admitted> {
    for (let attempt = 0; attempt < LOAD_ATTEMPTS; attempt++) {
      const applied = await this.counters.apply(shard, operation);
      if (!('missing' in applied)) return applied;
      try {
        await this.reconciler.load(
          shard,
          operation.meters.filter((_, i) => applied.missing.includes(i)).map((each) => each.counter),
        );
      } catch (error) {
        if (!(error instanceof StoreUnavailable)) throw error;
        if (error.store === 'postgres' && needsNoCounts(operation)) return this.blindly(shard, operation);
        throw new StoreUnavailable(error.store, error.detail);
      }
    }
    throw new StoreUnavailable('redis', 'it loses counters as fast as they are loaded');
  }

  /** Usage that has happened is kept even when the count that it adds to cannot be loaded. */
  private async blindly(shard: number, operation: Operation): Promise<Admitted> {
    const meters = operation.meters.map((meter) => ({ ...meter, blind: true }));
    return { ...(await this.inRedis(shard, { ...operation, meters })), degraded: true };
  }

  private async fromLedger(operation: Operation, failure: StoreUnavailable): Promise<Outcome> {
    if (operation.exact) throw failure;
    const mayHaveCharged = failure.outcomeUnknown && isCharge(operation);
    try {
      await this.writer.flush();
      const outcome = isCharge(operation) ? await this.ledger.charge(operation) : await this.readLedger(operation);
      // Redis may have admitted it after all, so a refusal could be a lie.
      if (mayHaveCharged && outcome.status !== 'done' && outcome.status !== 'duplicate') throw failure;
      return { ...outcome, degraded: true };
    } catch (error) {
      return mayHaveCharged ? rethrowAsUnknown(error) : Promise.reject(error);
    }
  }

  /** A reservation holds nothing here, so there is also none to release. */
  private async readLedger(operation: Operation): Promise<Omit<Outcome, 'degraded'>> {
    const sums = await this.ledger.read(operation.meters.map(({ counter }) => counter));
    const readings = sums.map(({ used }) => ({ used: Math.max(0, used), held: 0 }));
    const status = operation.kind === 'release' ? 'refused' : (objection(operation, readings) ?? 'done');
    return { status, before: readings, after: readings };
  }
}

function needsNoCounts({ kind, meters }: Operation): boolean {
  return kind === 'release' || (kind === 'consume' && meters.every(({ ceiling }) => ceiling === undefined));
}

function rethrowAsUnknown(error: unknown): never {
  throw error instanceof StoreUnavailable ? new StoreUnavailable(error.store, error.detail, true) : error;
}
