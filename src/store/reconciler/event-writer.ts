import { setTimeout as sleep } from 'node:timers/promises';
import type { Backlog } from '../../telemetry/metrics.js';
import { StoreUnavailable } from '../errors.js';
import type { Ledger } from '../postgres/ledger.js';
import type { Claim } from '../redis/shards.js';
import { isBefore, type StreamEntry } from '../redis/stream-entry.js';
import type { Breaker } from './breaker.js';
import type { Drain, DrainOptions } from './drain.js';

export const MAX_QUEUED = 100_000;
const GATHER_MS = 50;
const RETRY_MS = 250;
/** How often the ledger is asked about copies that another sidecar has most likely written. */
const CONFIRM_MS = 500;
const AWAIT_TURN_MS = 5;

export const tooManyEvents = () => new StoreUnavailable('postgres', 'too many events are waiting for it');

interface Copy extends StreamEntry {
  readonly keptAt: number;
}

type Claims = ReadonlyMap<number, Claim>;

/** Keeps a copy of each event that this sidecar has acknowledged, and sees to it that the ledger gets it. */
export class EventWriter {
  /** By shard, oldest first. */
  private readonly copies = new Map<number, Copy[]>();
  private size = 0;
  private readonly epochs = new Map<number, string>();
  private confirmedAt = -Infinity;
  /** The shards that callers wait for in the next round. */
  private awaited = new Set<number>();
  private timer?: NodeJS.Timeout;
  private running?: Promise<unknown>;
  private next?: Promise<Claims>;
  private settled: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly drain: Drain,
    private readonly ledger: Ledger,
    private readonly breaker: Pick<Breaker, 'isReachable' | 'trip'>,
    /** How long a caller waits for another sidecar that makes no progress. */
    private readonly patienceMs: number,
    private readonly onWritten: () => void,
  ) {}

  get backlog(): Backlog {
    const now = performance.now();
    const oldest = Math.min(now, ...[...this.copies.values()].map(([first]) => first?.keptAt ?? now));
    return { events: this.size, lagSeconds: (now - oldest) / 1000 };
  }

  /** Fails when one more event could not be kept. */
  checkRoom(): void {
    if (this.size >= MAX_QUEUED) throw tooManyEvents();
  }

  add({ id, event }: StreamEntry): void {
    const copies = this.copies.get(event.shard) ?? [];
    if (copies.push({ id, event, keptAt: performance.now() }) === 1) this.copies.set(event.shard, copies);
    this.size++;
    this.schedule(GATHER_MS);
  }

  hasCopies(shard: number): boolean {
    return this.copies.has(shard);
  }

  /** Resolves once the ledger has been offered all that these shards have acknowledged. Callers share the work. */
  async flush(shards: readonly number[]): Promise<void> {
    const until = new Map<number, string>();
    let [heads, movedAt] = ['', 0];
    for (let left = shards; ; await sleep(AWAIT_TURN_MS)) {
      for (const shard of left) this.awaited.add(shard);
      const claims = await this.nextRound();
      left = left.filter((shard) => {
        const { isWon, first, last = '' } = claims.get(shard) ?? {};
        until.set(shard, until.get(shard) ?? last);
        return !isWon && first !== undefined && !isBefore(until.get(shard) ?? last, first);
      });
      if (left.length === 0) return;

      const now = left.map((shard) => claims.get(shard)?.first).join();
      if (now !== heads) [heads, movedAt] = [now, performance.now()];
      if (performance.now() - movedAt > this.patienceMs)
        throw new StoreUnavailable('postgres', 'the sidecars that have the turn get nothing written');
    }
  }

  /** Like `flush`, but also waits until Redis has been told. */
  async settle(shards: readonly number[]): Promise<void> {
    await this.flush(shards);
    await this.settled;
  }

  async persist({ event }: StreamEntry): Promise<void> {
    await this.flush([event.shard]);
    if (this.copies.get(event.shard)?.some((copy) => copy.event === event))
      throw new StoreUnavailable('postgres', 'it refused the event', true);
  }

  /** Waits for nobody's turn. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.drain.refused.clear();
    await this.nextRound();
    await this.settled;
  }

  private schedule(delayMs: number): void {
    if (this.isClosed || this.running !== undefined) return;
    this.timer ??= setTimeout(() => this.nextRound().catch(() => {}), delayMs);
  }

  private nextRound(): Promise<Claims> {
    this.next ??= (this.running ?? Promise.resolve()).then(() => {
      clearTimeout(this.timer);
      [this.next, this.timer] = [undefined, undefined];
      const round = this.round();
      const end = (pauseMs: number) => {
        this.running = undefined;
        if (this.size > 0) this.schedule(pauseMs);
      };
      this.running = round.then(
        () => end(GATHER_MS),
        () => end(RETRY_MS),
      );
      return round;
    });
    return this.next;
  }

  private async round(): Promise<Claims> {
    const [awaited, startedAt] = [this.awaited, performance.now()];
    this.awaited = new Set();
    const shards = [...new Set([...this.copies.keys(), ...awaited])];
    const reachable = shards.filter(this.breaker.isReachable);
    const claims = await this.drain.streams(reachable, this.drainOptions(awaited.size > 0 || this.isClosed));
    for (const shard of reachable) if (!claims.has(shard)) this.breaker.trip(shard);

    const isDue = startedAt - this.confirmedAt >= CONFIRM_MS;
    let [stranded, gone]: [Copy[], Copy[]] = [[], []];
    for (const shard of shards) {
      const earlier = (this.copies.get(shard) ?? []).filter(({ keptAt }) => keptAt <= startedAt);
      const claim = claims.get(shard);
      if (claim) gone = gone.concat(this.toConfirm(shard, earlier, claim, isDue || awaited.has(shard)));
      else stranded = stranded.concat(earlier);
    }
    if (gone.length > 0) this.confirmedAt = startedAt;
    const isWritten = await Promise.all(gone.map(({ event }) => this.ledger.has(event)));
    this.drop(gone.filter((_, i) => isWritten[i]));

    const lost = gone.filter((_, i) => !isWritten[i]);
    const { settled } = await this.drain.copies(stranded.concat(lost), this.drainOptions(true));
    this.settled = Promise.all([this.settled, settled]).then(() => {});
    return claims;
  }

  /** The copies that have left their stream. Another sidecar has written them, or else Redis has lost them. */
  private toConfirm(shard: number, copies: Copy[], { epoch, isWon, first }: Claim, isDue: boolean): Copy[] {
    // An emptied Redis has another epoch, and what it lost must not wait.
    const isSameEpoch = this.epochs.get(shard) === epoch;
    this.epochs.set(shard, epoch);
    if (isWon || this.isClosed) return copies;
    if (!isDue && isSameEpoch) return [];
    return first === undefined ? copies : copies.filter(({ id }) => isBefore(id, first));
  }

  private drainOptions(isUrgent: boolean): DrainOptions {
    return { isUrgent, copies: (shard) => this.copies.get(shard) ?? [], onWritten: (entries) => this.drop(entries) };
  }

  private drop(written: readonly StreamEntry[]): void {
    if (written.length > 0) this.onWritten();
    const ids = new Set(written.map(({ event }) => event.id));
    for (const shard of new Set(written.map(({ event }) => event.shard))) {
      const before = this.copies.get(shard) ?? [];
      const left = before.filter(({ event }) => !ids.has(event.id));
      this.size -= before.length - left.length;
      if (left.length > 0) this.copies.set(shard, left);
      else this.copies.delete(shard);
    }
  }
}
