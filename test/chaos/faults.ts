import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { shardOf } from '../../src/store/ids.js';
import { command } from '../support/servers/redis-topologies.js';
import { query } from '../support/tollgate.js';
import { FAILOVER } from './failover.js';
import type { Fault } from './fault.js';
import { FULL_REDIS } from './full-redis.js';
import { SLOW_COMMITS } from './slow-commits.js';

const PATIENCE = { timeout: 40_000 };
const kill = (sidecar) => sidecar.kill();

async function frozen({ pid }, milliseconds: number) {
  process.kill(pid, 'SIGSTOP');
  await sleep(milliseconds).finally(() => process.kill(pid, 'SIGCONT'));
}

async function down(server, milliseconds: number) {
  await server.kill();
  await sleep(milliseconds);
  await server.restart();
}

export const FAULTS = {
  'no fault': { keepsLimits: true, strike: (_, load) => load.progress(500) },

  'a sidecar gets kill -9': { keepsLimits: true, strike: (rig) => rig.replace([0], kill) },

  'every sidecar gets kill -9': { keepsLimits: true, strike: (rig) => rig.replace([...rig.sidecars.keys()], kill) },

  // A later call would write its whole shard's events, so here only the patrol can save those of the quiet tenants.
  'every sidecar gets kill -9 just as some tenants fall silent': {
    keepsLimits: true,
    async strike(rig, load) {
      await load.stop();
      await load.consumeForQuiet();
      await rig.replace([...rig.sidecars.keys()], kill);
      load.quieten();
      load.resume();
    },
  },

  // Redis is wiped straight after, so only a sidecar that has flushed leaves nothing behind.
  'every sidecar gets SIGTERM, and then Redis is flushed': {
    async strike(rig) {
      const exits = Promise.all(rig.sidecars.map((sidecar) => sidecar.stop()));
      const wiped = exits.then(() => command(rig.redis, 'flushall'));
      await rig.replace([...rig.sidecars.keys()], () => wiped);
      expect(new Set(await exits)).toEqual(new Set([0]));
    },
  },

  'a sidecar is frozen': { strike: (rig, _, outageMs) => frozen(rig.sidecars[0], outageMs) },

  'Redis is killed': { strike: (rig, _, outageMs) => down(rig.redis, outageMs) },

  'Redis is flushed': {
    async strike(rig, load) {
      for (let i = 0; i < 5; i++) await load.progress(100).then(() => command(rig.redis, 'flushall'));
    },
  },

  'Redis restarts from an older snapshot': {
    async strike(rig, load) {
      await command(rig.redis, 'save');
      await load.progress(300);
      // The quiet tenants' last usage is settled in a Redis that is about to forget it.
      load.quieten();
      await load.progress(300);
      await down(rig.redis, 0);
    },
  },

  'Redis is out of memory': {
    async strike(rig, load, outageMs) {
      await command(rig.redis, 'config', 'set', 'maxmemory', 1);
      await sleep(outageMs);
      await command(rig.redis, 'config', 'set', 'maxmemory', 0);
      expect(load.tally.degraded).toBeGreaterThan(0);
    },
  },

  'Redis is frozen': { strike: (rig, _, outageMs) => frozen(rig.redis, Math.max(outageMs, 1500)) },

  'replies are dropped after the script ran': {
    redis: 'lossy',
    async strike({ proxy: { state } }, load) {
      for (let i = 1; i <= 4; i++) {
        state.toDrop = 1;
        await expect.poll(() => state.dropped, PATIENCE).toBe(i);
        await load.progress(50);
      }
    },
  },

  'Sentinel fails over from a killed master': {
    redis: 'sentinel',
    async strike({ redis: { master, replica, sentinels } }) {
      // The replica falls behind first, so that it takes over without the latest writes.
      process.kill(replica.pid, 'SIGSTOP');
      await command(master, 'client', 'kill', 'type', 'replica');
      await sleep(300);
      await master.kill();
      process.kill(replica.pid, 'SIGCONT');
      const masterAt = (sentinel) => command(sentinel, 'sentinel', 'get-master-addr-by-name', 'main');
      for (const each of sentinels) await expect.poll(() => masterAt(each), PATIENCE).toContain(String(replica.port));
    },
  },

  'Cluster slots move': {
    redis: 'cluster',
    async strike({ redis, prefix }, load) {
      for (const root of ['a', 'b', 't1'])
        await redis.moveSlotOf(`${prefix}:{${shardOf(`tenant:${root}`)}}`, () => load.progress(10));
    },
  },

  'a Cluster master is killed': {
    redis: 'cluster',
    strike: (rig, _, outageMs) => down(rig.redis.servers[1], outageMs),
  },

  'Postgres is killed': {
    postgres: 'own',
    keepsLimits: true,
    strike: (rig, _, outageMs) => down(rig.postgres, outageMs),
  },

  'a sidecar gets kill -9, behind PgBouncer': {
    postgres: 'pgbouncer',
    keepsLimits: true,
    strike: (rig) => rig.replace([0], kill),
  },

  'Postgres refuses some events': {
    keepsLimits: true,
    async strike({ databaseUrl }, load) {
      const sql = (text: string) => query(databaseUrl, text);
      await sql('alter table tollgate.usage_events add constraint picky check (amount % 97 <> 0) not valid');
      await load.progress(600);
      const others = [...load.acknowledged.keys()].filter((amount) => amount % 97 !== 0);
      const written = `select count(*)::int from tollgate.usage_events where feature = 'units' and amount in (${others})`;
      await expect.poll(() => sql(written), PATIENCE).toEqual([{ count: others.length }]);
      await sql('alter table tollgate.usage_events drop constraint picky');
    },
  },

  'every sidecar and Redis are killed together, under --durability sync': {
    args: ['--durability', 'sync'],
    async strike(rig) {
      const gone = Promise.all([...rig.sidecars.map(kill), rig.redis.kill()]).then(() => rig.redis.restart());
      await rig.replace([...rig.sidecars.keys()], () => gone);
    },
  },

  'Postgres fails over to a replica that lags': FAILOVER,

  'commits are slow': SLOW_COMMITS,

  "sidecars' clocks are 61 s ahead and behind": {
    variants: [{ clockOffsetMs: 61_000 }, { clockOffsetMs: -61_000 }],
    keepsLimits: true,
    strike: (_, load) => load.progress(1500),
  },

  'Redis fills up while Postgres is down, and nobody helps': FULL_REDIS,
} satisfies Record<string, Fault>;
