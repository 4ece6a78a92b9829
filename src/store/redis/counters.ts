import { type Command, eventOf, isCharge, MAX_HOLDS, type UsageEvent } from '../usage.js';
import { type Applied, Batch, type Retry, readReply } from './batch.js';
import { keysByShard } from './keys.js';
import type { RedisLink } from './link.js';

export const MAX_STREAM_ENTRIES = 100_000;
/** Larger batches save little, and keep Redis and the sidecar from working at the same time. */
const BATCH = 32;
const LATE_MS = 1000;

interface Waiting {
  readonly shard: number;
  readonly command: Command;
  readonly retry: Retry | undefined;
  readonly event: UsageEvent | undefined;
  resolve(applied: Applied): void;
  reject(error: unknown): void;
}

export interface CounterSettings {
  readonly keyTtlSeconds: number;
  readonly clock?: () => number;
}

/** Runs commands in Redis. Those that arrive in one turn of the event loop share a script. */
export class Counters {
  /** When the ledger last took one of this sidecar's events. While it keeps up, the script can skip some upkeep. */
  writtenAt = -Infinity;
  private readonly keys;
  /** On a cluster each shard has a batch of its own. */
  private readonly batches = new Map<number, Waiting[]>();
  private isSendPlanned = false;

  constructor(
    private readonly link: RedisLink,
    private readonly settings: CounterSettings,
  ) {
    this.keys = keysByShard(link.prefix);
  }

  apply(shard: number, command: Command, retry?: Retry): Promise<Applied> {
    return new Promise((resolve, reject) => {
      const event = isCharge(command) ? eventOf(command, shard) : undefined;
      const group = this.link.isCluster ? shard : 0;
      const batch = this.batches.get(group) ?? [];
      if (batch.length === 0) this.batches.set(group, batch);
      if (batch.push({ shard, command, retry, event, resolve, reject }) === BATCH) this.send(group, batch);
      else this.planSend();
    });
  }

  /** The ids of the keys that hold some of a series. */
  async reservations(shard: number, series: string): Promise<string[]> {
    const holds = await this.link.command((client) =>
      client.zrangebyscore(this.keys(shard).holds(series), '(0', '+inf'),
    );
    return holds.map((hold) => hold.slice(hold.indexOf(':') + 1));
  }

  private planSend(): void {
    if (this.isSendPlanned) return;
    this.isSendPlanned = true;
    setImmediate(() => {
      this.isSendPlanned = false;
      for (const [group, batch] of this.batches) this.send(group, batch);
    });
  }

  private send(group: number, batch: readonly Waiting[]): void {
    this.batches.delete(group);
    this.run(batch).catch((error: unknown) => {
      for (const { reject } of batch) reject(error);
    });
  }

  private async run(waiting: readonly Waiting[]): Promise<void> {
    const batch = new Batch(this.keys);
    for (const { shard, command, event, retry } of waiting) batch.add(shard, command, event, retry);
    const settings = {
      now: this.settings.clock?.(),
      keyTtlMs: String(this.settings.keyTtlSeconds * 1000),
      maxHolds: MAX_HOLDS,
      maxEvents: MAX_STREAM_ENTRIES,
      isLedgerLate: performance.now() - this.writtenAt > LATE_MS,
    };
    const reply = await this.link.run<unknown[]>('apply', batch.keys(), ...batch.args(settings));
    let at = 0;
    for (const { command, event, resolve } of waiting) {
      resolve(readReply(reply, at, command, event));
      at += 2 + 4 * command.counters.length;
    }
  }
}
