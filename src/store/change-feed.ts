import { randomUUID } from 'node:crypto';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ignoreOutage } from './errors.js';
import { changesAfter, type Invalidation } from './postgres/change.js';
import type { Sql } from './postgres/database.js';
import type { RedisLink } from './redis/link.js';
import { type Repeating, repeat } from './repeat.js';

const CHANNEL = 'changes';
const TICK_MS = 50;
const SPEAKER_POLL_MS = 250;
const SILENCE_MS = 600;

export type ChangeListener = (change: Omit<Invalidation, 'revision'>) => Promise<void>;

/** A change, or just the latest revision from a sidecar that has polled. */
type Message = Partial<Invalidation> & { readonly revision: number; readonly speaker?: string };

/**
 * Tells a sidecar of admin changes within a second. They are announced through Redis. As the backstop, one sidecar
 * polls Postgres and says what it saw, and the others poll only when it falls silent.
 */
export class ChangeFeed {
  private readonly id = randomUUID();
  private listener: ChangeListener = async () => {};
  private revision?: number;
  private nextPollAt = 0;
  private isSpeaker = false;
  private isBehind = false;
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
    this.link.subscribe(CHANNEL, (text) => void this.hear(text).catch(() => this.fallBehind()));
    this.ticks = repeat('polling for changes', TICK_MS, this.telemetry, () => this.tick());
  }

  /** The change shows in this process when the promise resolves. */
  async announce(change: Invalidation): Promise<void> {
    this.link?.publish(CHANNEL, JSON.stringify(change));
    await this.apply(change).catch(ignoreOutage);
  }

  async stop(): Promise<void> {
    await this.ticks?.stop();
  }

  private async hear(text: string): Promise<void> {
    const { revision, speaker, holders, settings = false }: Message = JSON.parse(text);
    // Of two speakers, the one with the lower id carries on.
    if (speaker !== undefined && speaker !== this.id && !(this.isSpeaker && this.id < speaker)) {
      this.isSpeaker = false;
      this.nextPollAt = performance.now() + SILENCE_MS;
    }
    if (revision <= (this.revision ?? -1)) return;
    if (holders) await this.apply({ revision, holders, settings });
    if (revision > (this.revision ?? -1)) this.fallBehind();
  }

  private fallBehind(): void {
    this.isBehind = true;
  }

  private async apply(change: Invalidation): Promise<void> {
    await this.listener(change);
    if (this.revision === change.revision - 1) this.revision = change.revision;
  }

  private async tick(): Promise<void> {
    const isDue = performance.now() >= this.nextPollAt;
    if (!isDue && !this.isBehind) return;
    this.isBehind = false;
    if (isDue) this.nextPollAt = performance.now() + SPEAKER_POLL_MS;
    const revision = await this.poll();
    if (!isDue) return;
    this.isSpeaker = true;
    this.link?.publish(CHANNEL, JSON.stringify({ revision, speaker: this.id }));
  }

  private async poll(): Promise<number> {
    const known = this.revision;
    const { revision, changes } = await changesAfter(this.db, known ?? Number.MAX_SAFE_INTEGER);
    if (revision === known) return revision;
    const isComplete = known !== undefined && changes.length === revision - known;
    const isNamed = isComplete && changes.every(({ holders }) => holders !== 'all');
    await this.listener({
      holders: isNamed ? changes.flatMap(({ holders }) => holders) : 'all',
      settings: !isComplete || changes.some(({ settings }) => settings),
    });
    this.revision = revision;
    return revision;
  }
}
