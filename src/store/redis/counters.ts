import { type Address, addressOf } from '../ids.js';
import type { Total } from '../postgres/posting.js';
import { eventOf, isCharge, MAX_HOLDS, type Operation, type Outcome, type Status, type UsageEvent } from '../usage.js';
import type { RedisLink } from './link.js';

/** An event, and its place in its shard's stream. */
export interface StreamEntry {
  readonly id: string;
  readonly event: UsageEvent;
}

export type Applied = { readonly missing: number[] } | (Outcome & { readonly entry?: StreamEntry });

export interface Settlement {
  readonly totals: readonly Total[];
  /** Stream entries that the ledger now has. */
  readonly entries?: readonly string[];
  /** The watermark for a shard that has none. */
  readonly seed?: number;
  readonly advance?: { readonly from: number; readonly to: number };
  readonly checked?: boolean;
}

interface BacklogPage {
  readonly entries: StreamEntry[];
  readonly ageMs: number;
  readonly next?: string;
}

type RawEntry = [id: string, fields: string[]];
type RawNumbers = [usedBefore: number, heldBefore: number, used: number, held: number];
type RawReply = ['missing', number[]] | [Status, RawNumbers[], RawEntry?];

const BACKLOG_PAGE = 500;
export const MAX_STREAM_ENTRIES = 100_000;

/** The layout of the keys, and the scripts over them. The braces keep a shard on one node of a cluster. */
export class Counters {
  constructor(
    private readonly link: RedisLink,
    private readonly keyTtlMs: number,
  ) {}

  async apply(shard: number, operation: Operation): Promise<Applied> {
    const key = operation.kind === 'release' ? { id: operation.keyId } : 'key' in operation ? operation.key : undefined;
    const stream = this.key(shard, 'events');
    // A cluster holds a script back while a slot moves if one of its keys does not exist.
    const keys = [stream, key ? this.key(shard, `key:${key.id}`) : stream];
    for (const { counter } of operation.meters) {
      const address = addressOf(counter);
      keys.push(this.counterKey(shard, address), this.key(shard, `holds:${address.series}`));
    }
    const event = isCharge(operation) ? eventOf(operation, shard) : undefined;
    const job = JSON.stringify({
      kind: operation.kind,
      now: operation.now,
      refuse: operation.refuse,
      until: operation.kind === 'reserve' ? operation.until : undefined,
      intents: operation.kind === 'release' ? operation.intents : undefined,
      most: event ? MAX_STREAM_ENTRIES : key && MAX_HOLDS,
      key,
      keyTtlMs: key && this.keyTtlMs,
      eventId: event?.id,
      meters: operation.meters.map(({ amount, ceiling, suppliedUsed, follows, blind }) => {
        return { amount, ceiling, suppliedUsed, follows, blind };
      }),
    });

    const reply = await this.link.run<RawReply>('apply', keys, job, event ? JSON.stringify(event) : '');
    if (reply[0] === 'missing') return { missing: reply[1] };
    const [status, numbers, entry] = reply;
    return {
      status,
      before: numbers.map(([used, held]) => ({ used, held })),
      after: numbers.map(([, , used, held]) => ({ used, held })),
      degraded: false,
      entry: entry ? readEntry(entry, operation, shard) : undefined,
    };
  }

  /** Returns the totals that were left out, by index, each with the pending events that it may include. */
  settle(shard: number, { totals, entries = [], ...rest }: Settlement): Promise<[number, string[]][]> {
    const keys = [this.key(shard, 'events'), this.key(shard, 'watermark')];
    const sums = totals.map(({ used, version, since, settled = [] }) => ({ used, version, since, settled }));
    const job = JSON.stringify({ ...rest, entries, totals: sums });
    return this.link.run('settle', [...keys, ...totals.map((total) => this.counterKey(shard, total))], job);
  }

  /** One page of a stream. `next` is where the next one begins, if there may be one. */
  async backlog(shard: number, after: string, minAgeMs: number): Promise<BacklogPage> {
    const args = [after, String(minAgeMs), String(BACKLOG_PAGE)];
    const [now, raw] = await this.link.run<[number, RawEntry[]]>('backlog', [this.key(shard, 'events')], ...args);
    return {
      entries: raw.flatMap(readIfSound),
      ageMs: raw[0] ? now - Number.parseInt(raw[0][0], 10) : 0,
      next: raw.length === BACKLOG_PAGE ? raw.at(-1)?.[0] : undefined,
    };
  }

  async watermark(shard: number): Promise<number | undefined> {
    const mark = await this.link.command((client) => client.get(this.key(shard, 'watermark')));
    return mark === null ? undefined : Number(mark);
  }

  /** Fails unless the shard takes writes. */
  async probe(shard: number): Promise<void> {
    await this.link.command((client) => client.set(this.key(shard, 'probe'), 1, 'PX', 1000));
  }

  async lease(owner: string, ms: number): Promise<boolean> {
    return (await this.link.run('lease', [`${this.link.prefix}:patrol`], owner, String(ms))) === 1;
  }

  private counterKey(shard: number, { series, period }: Address): string {
    return this.key(shard, `count:${series}:${period}`);
  }

  private key(shard: number, name: string): string {
    return `${this.link.prefix}:{${shard}}:${name}`;
  }
}

/** The script leaves out the event when it is the caller's own. */
function readEntry([id, fields]: RawEntry, own?: Operation, shard = 0): StreamEntry {
  const deltas = (fields.at(-1) ?? '').split(',').map(Number);
  const isOwn = fields[0] !== 'event' && own && isCharge(own);
  return { id, event: isOwn ? eventOf(own, shard, deltas) : { ...JSON.parse(fields[1] ?? ''), deltas } };
}

/** An entry that cannot be read stays in the stream, where it shows as lag, and holds up no other. */
function readIfSound(raw: RawEntry): StreamEntry[] {
  try {
    const entry = readEntry(raw);
    return Array.isArray(entry.event.entries) ? [entry] : [];
  } catch {
    return [];
  }
}
