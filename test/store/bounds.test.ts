import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { seriesOf, shardOf } from '../../src/store/ids.js';
import { EventWriter, MAX_QUEUED } from '../../src/store/reconciler/event-writer.js';
import { MAX_STREAM_ENTRIES } from '../../src/store/redis/counters.js';
import { MAX_HOLDS } from '../../src/store/usage.js';
import { startTollgate, testClock } from '../support/tollgate.js';

const entry = { principal: { id: 'u1' }, action: 'weight.create' };

async function start() {
  const clock = testClock();
  const tollgate = await startTollgate({ policy: 'policies/fitness', clock });
  const redis = new Redis(tollgate.stores.redisUrl);
  onTestFinished(() => redis.disconnect());
  const key = (name) => `${tollgate.stores.redisPrefix}:{${shardOf('principal:u1')}}:${name}`;
  const repeat = (times, lua, name) => redis.eval(`for i = 1, ${times} do ${lua} end`, 1, key(name));
  return { ...tollgate, clock, redis, key, repeat };
}

test('every key but the few of each shard expires, and a settled counter keeps no event', async () => {
  const { call, redis, key, services, stores } = await start();
  await call('decide', { ...entry, reserve: true, idempotency_key: 'held' });
  await call('consume', { ...entry, idempotency_key: 'done' });
  await services.stores.usage.flush();

  const keys = (await redis.keys(`${stores.redisPrefix}:{*`)).sort();
  const lasting = await Promise.all(keys.map(async (name) => (await redis.pttl(name)) === -1));
  expect(keys.filter((_, i) => lasting[i])).toEqual(['epoch', 'events', 'mark', 'watermark'].map(key));
  expect(keys.filter((name) => /:(count|holds|key):/.test(name))).toHaveLength(4);
  expect(await redis.xlen(key('events'))).toBe(0);
  expect((await redis.hkeys(keys[0])).sort()).toEqual(['base', 'epoch', 'pending', 'version']);
});

test('a full stream refuses usage and still answers Decide', async () => {
  const { call, redis, key, repeat } = await start();
  // From the future, so that the patrol leaves them alone.
  await repeat(MAX_STREAM_ENTRIES, `redis.call('XADD', KEYS[1], '9999999999999-' .. i, 'not', 'an event')`, 'events');
  await expect(call('consume', entry)).rejects.toMatchObject({ code: 'unavailable' });
  expect(await call('decide', entry)).toMatchObject({
    degraded: false,
    feature_usage: { weight_entries: { used: 0 } },
  });
  await redis.del(key('events'));
  expect(await call('consume', entry)).toMatchObject({ consumed: true });
});

test('an entry that cannot be read holds up no other', async () => {
  const { redis, key, services, sql } = await start();
  const counter = { holder: 'principal:u1', feature: 'photos', period: 'all' };
  const event = {
    id: 'e',
    kind: 'consume',
    holder: counter.holder,
    at: 0,
    shard: shardOf(counter.holder),
    entries: [{ counter }],
  };
  await redis.xadd(key('events'), '*', 'event', '{', 'deltas', '1');
  await redis.xadd(key('events'), '*', 'event', JSON.stringify(event), 'deltas', '4');
  await services.stores.usage.flush();
  expect(await sql('select amount::int from tollgate.usage_events')).toEqual([{ amount: 4 }]);
  expect(await redis.xlen(key('events'))).toBe(1);
});

test('holds have a bound, and those that lapse are removed', async () => {
  const { call, clock, redis, key, repeat } = await start();
  const holds = `holds:${seriesOf({ holder: 'principal:u1', feature: 'weight_entries' })}`;
  await repeat(MAX_HOLDS, `redis.call('ZADD', KEYS[1], ${clock() + 1000}, '0:' .. i, 0, 'total')`, holds);
  const reserving = { ...entry, reserve: true, idempotency_key: 'k' };
  await expect(call('decide', reserving)).rejects.toMatchObject({ code: 'resource_exhausted' });
  clock.advance(1000);
  expect(await call('decide', reserving)).toMatchObject({ feature_usage: { weight_entries: { held: 1 } } });
  expect(await redis.zcard(key(holds))).toBe(2);
});

test("a sidecar's queue of events has a bound", async () => {
  // Closed, it writes nothing more, as when Postgres is away.
  const writer = Object.assign(new EventWriter(), { isClosed: true });
  const event = { shard: 0 };
  for (let i = 1; i < MAX_QUEUED; i++) writer.add({ id: `${i}-0`, event });
  writer.checkRoom();
  writer.add({ id: 'last', event });
  expect(() => writer.checkRoom()).toThrow('Postgres is unavailable');
});
