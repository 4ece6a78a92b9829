import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { command } from '../support/servers/redis-topologies.js';
import type { Fault } from './fault.js';
import { expectLimitsToHold, onlyWrong, waitingEvents } from './probes.js';

/** Keys and events fill it together, so the keys fit once the events are gone, with room for the rest of the run. */
const ROOM_BYTES = 2_000_000;

/** Redis's limit stays as it is to the end. */
export const FULL_REDIS: Fault = {
  postgres: 'own',
  async strike(rig, _, outageMs) {
    const { redis, postgres } = rig;
    const used = Number(String(await command(redis, 'info', 'memory')).match(/used_memory:(\d+)/)[1]);
    await command(redis, 'config', 'set', 'maxmemory', used + ROOM_BYTES);
    await postgres.kill();
    await expect.poll(() => command(redis, 'info', 'errorstats'), { timeout: 90_000 }).toContain('errorstat_OOM');
    await sleep(outageMs);
    const eventsWhenFull = await waitingEvents(rig);
    await postgres.restart();
    return { eventsWhenFull };
  },
  ownFlaws: async (rig) => onlyWrong({ waitingEvents: await waitingEvents(rig) }),
  afterwards: expectLimitsToHold,
};
