import type { Backlog } from '../../telemetry/metrics.js';
import { StoreUnavailable } from '../errors.js';
import type { StreamEntry } from '../redis/counters.js';
import type { Reconciler } from './reconciler.js';

export const MAX_QUEUED = 100_000;
const BATCH = 2000;
const GATHER_MS = 50;
const RETRY_MS = 250;
const RETRY_REFUSED_MS = 2000;

export const tooManyEvents = () => new StoreUnavailable('postgres', 'too many events are waiting for it');

interface Queued extends StreamEntry {
  readonly queuedAt: number;
}

/** This sidecar's copy of the events that it has acknowledged, until the ledger has them. */
export class EventWriter {
  private readonly queue: Queued[] = [];
  private readonly refused = new Set<StreamEntry>();
  private refusedAt = 0;
  private timer?: NodeJS.Timeout;
  private running: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;
  private settled: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(private readonly reconciler: Reconciler) {}

  get backlog(): Backlog {
    const oldest = this.queue[0]?.queuedAt ?? performance.now();
    return {
      events: this.queue.length + this.refused.size,
      lagSeconds: Math.max(0, performance.now() - oldest) / 1000,
    };
  }

  /** Fails when one more event could not be kept. */
  checkRoom(): void {
    if (this.queue.length + this.refused.size >= MAX_QUEUED) throw tooManyEvents();
  }

  add(entry: StreamEntry): void {
    this.queue.push({ id: entry.id, event: entry.event, queuedAt: performance.now() });
    this.schedule(GATHER_MS);
  }

  /** Resolves once the ledger has been offered everything added so far. Callers that wait together share a batch. */
  flush(): Promise<void> {
    this.next ??= this.running.then(() => {
      this.next = undefined;
      const writing = this.writeQueued();
      this.running = writing.catch(() => this.schedule(RETRY_MS));
      return writing;
    });
    return this.next;
  }

  /** Like `flush`, but also waits until Redis has been told. */
  async settle(): Promise<void> {
    await this.flush();
    await this.settled;
  }

  async persist(entry: StreamEntry): Promise<void> {
    await this.flush();
    const wasRefused = [...this.refused].some(({ id, event }) => id === entry.id && event.id === entry.event.id);
    if (wasRefused) throw new StoreUnavailable('postgres', 'it refused the event', true);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.refusedAt = -Infinity;
    clearTimeout(this.timer);
    await this.settle();
  }

  private schedule(delayMs: number): void {
    if (this.isClosed) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      // A failure schedules the next try.
      this.flush().catch(() => {});
    }, delayMs);
  }

  private async writeQueued(): Promise<void> {
    for (let left = this.queue.length; left > 0; left -= BATCH) {
      const batch = this.queue.slice(0, Math.min(left, BATCH));
      await this.write(batch);
      this.queue.splice(0, batch.length);
    }
    if (this.refused.size === 0) return;
    if (performance.now() - this.refusedAt > RETRY_REFUSED_MS) await this.write([...this.refused].slice(0, BATCH));
    this.schedule(RETRY_MS);
  }

  private async write(batch: readonly StreamEntry[]): Promise<void> {
    const { refused, settled } = await this.reconciler.write(batch);
    // A Redis that hangs must not hold up the ledger.
    this.settled = Promise.all([this.settled, settled]).then(() => {});
    for (const entry of batch) this.refused.delete(entry);
    for (const entry of refused) this.refused.add(entry);
    if (refused.length > 0) this.refusedAt = performance.now();
  }
}
