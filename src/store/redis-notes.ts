import { z } from 'zod';
import { MODES } from '../policy/model.js';
import { ignoreOutage } from './errors.js';
import type { RuntimeModes } from './postgres/facts.js';
import type { RedisLink } from './redis/link.js';

const MODES_LIFETIME_MS = 30 * 86_400_000;
const MAX_ROLLOUTS = 10_000;

const storedModes = z.object({
  isEnforcing: z.boolean(),
  rollouts: z.array(z.object({ holder: z.string(), feature: z.string(), mode: z.enum(MODES) })).max(MAX_ROLLOUTS),
});

/** The settings for all holders come first, so they are never the ones cut off. */
const toText = ({ isEnforcing, rollouts }: RuntimeModes) =>
  JSON.stringify({ isEnforcing, rollouts: rollouts.slice(0, MAX_ROLLOUTS) });

/** What sidecars leave in Redis for each other, apart from usage. Any of it may be lost, so no outage is an error. */
export class RedisNotes {
  private readonly modesKey: string;

  constructor(private readonly link: RedisLink) {
    this.modesKey = `${link.prefix}:modes`;
  }

  /** The copy of the kill switch and the runtime modes, for a sidecar that starts while Postgres is away. */
  async readModes(): Promise<RuntimeModes | undefined> {
    const text = await this.modesText();
    try {
      return storedModes.parse(JSON.parse(text ?? ''));
    } catch {
      return undefined;
    }
  }

  async hasOtherModes(modes: RuntimeModes): Promise<boolean> {
    const text = await this.modesText();
    return text !== undefined && text !== toText(modes);
  }

  /** A full Redis takes no new copy, and none is better than a wrong one. */
  async writeModes(modes: RuntimeModes): Promise<void> {
    await this.link
      .command((redis) => redis.set(this.modesKey, toText(modes), 'PX', MODES_LIFETIME_MS))
      .catch(() => this.link.command((redis) => redis.del(this.modesKey)))
      .catch(ignoreOutage);
  }

  /** Keeps the copy from expiring, and writes it only if there is none. */
  async preserveModes(modes: RuntimeModes): Promise<void> {
    await this.link
      .command(async (redis) => {
        if (await redis.pexpire(this.modesKey, MODES_LIFETIME_MS)) return;
        await redis.set(this.modesKey, toText(modes), 'PX', MODES_LIFETIME_MS, 'NX');
      })
      .catch(ignoreOutage);
  }

  /** Whether another sidecar has taken on this chore within `forMs`. If none has, it is the caller's. */
  async isTaken(chore: string, forMs: number): Promise<boolean> {
    const key = `${this.link.prefix}:chore:${chore}`;
    return (await this.link.command((redis) => redis.set(key, '', 'PX', forMs, 'NX')).catch(ignoreOutage)) === null;
  }

  private modesText(): Promise<string | null | undefined> {
    return this.link.command((redis) => redis.get(this.modesKey)).catch(ignoreOutage);
  }
}
