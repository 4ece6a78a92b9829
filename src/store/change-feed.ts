import { randomInt, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { Telemetry } from '../telemetry/telemetry.js';
import { announceChange, announceReading, readAnnouncement } from './announcement.js';
import { ignoreOutage } from './errors.js';
import type { Sql } from './postgres/database.js';
import { type Invalidation, type Position, type Reading, readChanges, type Step } from './postgres/revisions.js';
import type { RedisLink } from './redis/link.js';
import { type Repeating, repeat } from './repeat.js';

const CHANNEL = 'changes';
const TICK_MS = 50;
const SPEAKER_POLL_MS = 250;
/** Ranges, so that a fleet does not poll all at once. */
const SILENCE_MS = [550, 850] as const;
const TRUST_MS = [150_000, 300_000] as const;
const LEDGERS_REMEMBERED = 100;

const after = ([least, most]: readonly [number, number]) => performance.now() + randomInt(least, most);

export type ChangeListener = (change: Invalidation) => Promise<void>;

/**
 * Tells a sidecar of admin changes within a second. One sidecar, the speaker, polls Postgres and says through Redis what
 * it read. Every other polls too, unless it keeps hearing newer readings of exactly its own position. So an announcement
 * can spare a sidecar a poll, and one that is lost, repeated or of another ledger cannot mislead it.
 */
export class ChangeFeed {
  role: 'speaker' | 'listener' | 'cut off' = 'listener';
  private readonly id = randomUUID();
  /** Ledger → when another sidecar last spoke for it. */
  private readonly heardAt = new LRUCache<string, number>({ max: LEDGERS_REMEMBERED });
  private listener: ChangeListener = async () => {};
  private position?: Position;
  private readAt = 0;
  private polledAt = 0;
  private nextPollAt = 0;
  /** No speaker puts this off, since it may be reading a primary that our address has left. */
  private nextCheckAt = 0;
  private ticks?: Repeating;

  constructor(
    private readonly db: Sql,
    private readonly telemetry: Telemetry,
    private readonly link?: RedisLink,
  ) {}

  /** The listener's first call, once Postgres answers, is for everything. */
  async start(listener: ChangeListener): Promise<void> {
    this.listener = listener;
    await this.poll().catch(ignoreOutage);
    if (!this.link) return;
    this.link.subscribe(CHANNEL, (text) => this.hear(text));
    this.ticks = repeat('polling for changes', TICK_MS, this.telemetry, () => this.tick());
  }

  /** The change shows in this process when the promise resolves. */
  async announce(step: Step): Promise<void> {
    this.link?.publish(CHANNEL, announceChange(step));
    await this.take(step, this.isAt(step.from)).catch(ignoreOutage);
  }

  async stop(): Promise<void> {
    await this.ticks?.stop();
  }

  private isAt(position: Position): boolean {
    return isDeepStrictEqual(position, this.position);
  }

  private hear(text: string): void {
    const heard = readAnnouncement(text);
    if (!heard) return;
    const { step, speaker } = heard;
    const { to, readAt = 0 } = step;
    if (speaker === this.id) {
      // Of two speakers, the one that read last carries on.
      if (readAt === this.readAt) this.nextPollAt = this.polledAt + SPEAKER_POLL_MS;
      return;
    }
    const isOwn = to.ledger === this.position?.ledger;
    // A poll follows a failure, and reports it.
    if (isOwn && this.isAt(step.from) && !this.isAt(to)) this.take(step, true).catch(() => {});
    if (speaker === undefined) return;

    // A ledger that nobody has spoken for may be where our address now leads.
    if (!isOwn && !this.heardAt.has(to.ledger)) this.nextCheckAt = Math.min(this.nextCheckAt, after(SILENCE_MS));
    this.heardAt.set(to.ledger, performance.now());
    if (!this.isAt(to) || readAt <= this.readAt) return;
    this.role = 'listener';
    this.readAt = readAt;
    this.nextPollAt = after(SILENCE_MS);
  }

  private async take(step: Step, isNext: boolean): Promise<void> {
    if (isNext) this.position = step.to;
    try {
      await this.listener(step);
    } catch (error) {
      // No speaker confirms this position, and the poll that follows reloads the settings.
      this.position &&= { ...this.position, switchWriter: 'unknown' };
      throw error;
    }
  }

  private async tick(): Promise<void> {
    if (performance.now() < Math.min(this.nextPollAt, this.nextCheckAt)) return;
    const reading = await this.poll();
    const isSpokenFor = performance.now() - (this.heardAt.get(reading.to.ledger) ?? -Infinity) < SPEAKER_POLL_MS * 2;
    if (isSpokenFor && this.role !== 'speaker') return;
    this.role = 'speaker';
    this.link?.publish(CHANNEL, announceReading(reading, this.id));
  }

  private async poll(): Promise<Reading> {
    this.polledAt = performance.now();
    this.nextPollAt = after(SILENCE_MS);
    this.nextCheckAt = after(TRUST_MS);
    try {
      const known = this.position;
      const reading = await readChanges(this.db, known);
      this.readAt = reading.readAt;
      const isOvertaken = this.position !== known && reading.to.ledger === known?.ledger;
      await this.take(reading, !isOvertaken);
      if (this.role === 'cut off') this.role = 'listener';
      return reading;
    } catch (error) {
      this.role = 'cut off';
      throw error;
    }
  }
}
