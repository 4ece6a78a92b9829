import type { Count, Counter, Outcome, Status } from '../../quota/counter.js';
import { seriesOf } from '../ids.js';
import { type Command, eventOf, isCharge, type Key, MAX_HOLDS, type UsageEvent } from '../usage.js';
import { keysByShard } from './keys.js';
import type { RedisLink } from './link.js';
import { type RawEntry, readEntry, type StreamEntry } from './stream-entry.js';

export const MAX_STREAM_ENTRIES = 100_000;
/** Larger batches save little, and keep Redis and the sidecar from working at the same time. */
const BATCH = 16;

/** How a command is run again after its first try raised a question for the ledger. */
export interface Retry {
  /** The ledger cannot be asked, so a counter of an earlier epoch will do. */
  readonly trusts?: boolean;
  /** Even a counter that was never loaded will do. */
  readonly isBlind?: boolean;
  /** The ledger lacks this stream entry, so the key that it used counts as free. */
  readonly voids?: string;
}

export interface Applied extends Outcome {
  /** The indexes of the counters to load first. Nothing was done. */
  readonly missing?: number[];
  /** The command's event, while it waits for the ledger. */
  readonly entry?: StreamEntry;
  /** What the key was used for, once that event has left the stream. */
  readonly spent?: { readonly entry: string; readonly key: Key };
}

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
  /** While set, every command renews the life of its counters, since no settlement does. */
  isLedgerLate = false;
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

  private async run(batch: readonly Waiting[]): Promise<void> {
    const shards: number[] = [];
    const [records, holds, counters, events]: [string[], string[], string[], string[]] = [[], [], [], []];
    const commands = batch.map((waiting) => {
      const { shard, command, event } = waiting;
      const keys = this.keys(shard);
      if (command.key) records.push(keys.record(command.key.id));
      if (event) events.push(JSON.stringify(event));
      for (const counter of command.counters) {
        const series = seriesOf(counter);
        holds.push(keys.holds(series));
        counters.push(keys.counter({ series, period: counter.period }));
      }
      return describe(waiting, shards.indexOf(shard) + 1 || shards.push(shard));
    });
    const job = JSON.stringify({
      shards: shards.length,
      records: records.length,
      counters: counters.length,
      now: this.settings.clock?.(),
      keyTtlMs: String(this.settings.keyTtlSeconds * 1000),
      maxHolds: MAX_HOLDS,
      maxEvents: MAX_STREAM_ENTRIES,
      isLedgerLate: this.isLedgerLate || undefined,
      commands,
    });
    const epochs = shards.map((shard) => this.keys(shard).epoch);
    const streams = shards.map((shard) => this.keys(shard).stream);
    const reply = await this.link.run<unknown[]>(
      'apply',
      epochs.concat(streams, records, holds, counters),
      job,
      ...events,
    );

    let at = 0;
    for (const waiting of batch) {
      waiting.resolve(readReply(reply, at, waiting));
      at += 2 + 4 * waiting.command.counters.length;
    }
  }
}

/** A command as the script reads it. What is unset is left out, since Redis parses every byte. */
function describe({ command, retry, event }: Waiting, shard: number) {
  const { kind, key, holdMs, intents } = command;
  // Nobody reads a share that has no budget, but a refund must know it to stop at 0.
  const isUnread = ({ limit, level }: Counter) => level === 'member' && limit === undefined && kind !== 'refund';
  return {
    kind,
    shard,
    event: event?.id,
    key: kind === 'reserve' ? key?.id : undefined,
    intent: key?.intent,
    amount: key?.amount,
    holdMs,
    intents,
    doomed: command.isDoomed || undefined,
    trusts: retry?.trusts,
    void: retry?.voids,
    counters: command.counters.map((counter) => ({
      amount: counter.amount,
      ceiling: counter.ceiling,
      used: counter.suppliedUsed,
      parent: counter.level === 'parent' || undefined,
      member: counter.level === 'member' || undefined,
      blind: retry?.isBlind || isUnread(counter) || undefined,
    })),
  };
}

function readReply(reply: readonly unknown[], at: number, { command, event }: Waiting): Applied {
  const [before, after, deltas]: [Count[], Count[], number[]] = [[], [], []];
  const numbers = reply as readonly number[];
  for (let i = at + 2; deltas.length < command.counters.length; i += 4) {
    const [used, delta] = [numbers[i] as number, numbers[i + 2] as number];
    before.push({ used, held: numbers[i + 1] as number });
    after.push({ used: used + delta, held: numbers[i + 3] as number });
    deltas.push(delta);
  }
  const [status, detail] = [reply[at] as Status | 'missing', reply[at + 1]];
  if (status === 'missing') return { status: 'refused', before, after, degraded: false, missing: detail as number[] };
  if (event && typeof detail === 'string') {
    event.deltas = deltas;
    return { status, before, after, degraded: false, entry: { id: detail, event } };
  }
  const outcome = { status, before, after, degraded: false };
  if (!Array.isArray(detail) || !command.key) return outcome;
  if (Array.isArray(detail[1])) return { ...outcome, entry: readEntry(detail as RawEntry) };
  const [entry, intent, amount] = detail as [string, string, string];
  return { ...outcome, spent: { entry, key: { id: command.key.id, intent, amount: Number(amount) } } };
}
