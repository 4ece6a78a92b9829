import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { shardOf } from '../../src/store/ids.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { copyOf, cutOff, failOver } from '../support/database-faults.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/servers/redis.js';
import { command } from '../support/servers/redis-topologies.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, query, startTollgate, storeArgs } from '../support/tollgate.js';
import { ask, holdOpen, inLedger, ownServer, policy, seenBy, sure, takeTurn, WAITING } from './support.js';

async function onOwnRedis() {
  const redis = await ownServer(startRedis);
  return { redis, tollgate: await startTollgate({ policy, stores: await freshStores({ redisUrl: redis.url }) }) };
}

test('usage whose commit takes seconds still reaches Redis', async () => {
  const tollgate = await startTollgate({ policy });
  const { stores, sql } = tollgate;
  const cut = await startTollgate({ policy, stores: { ...stores, redisUrl: `redis://127.0.0.1:${await freePort()}` } });
  expect(await seenBy(tollgate)).toEqual(sure(0));
  await sql(`create function wait() returns trigger language plpgsql
      as 'begin perform pg_advisory_xact_lock(1); return null; end';
    create constraint trigger slow after insert on tollgate.usage_events deferrable initially deferred
      for each row when (new.amount = 10) execute function wait()`);
  const commit = await holdOpen(stores.databaseUrl, 'select pg_advisory_xact_lock(1)');

  const consuming = cut.call('consume', ask({ amount: 10 }));
  await expect.poll(() => sql(WAITING)).toEqual([{ count: 1 }]);
  // Later changes pass it, and the patrol copies them.
  for (let i = 0; i < 6; i++) await sleep(500).then(() => tollgate.call('consume', ask({ tenant: 'other' })));
  await commit();
  await consuming;
  await expect.poll(() => seenBy(tollgate)).toEqual(sure(10));
});

test.each([61_000, -61_000])('a sidecar whose clock is off by %i ms frees no hold, and its own last', async (skew) => {
  const tollgate = await startTollgate({ policy });
  const policies = tempDir('policy');
  writeFileSync(join(policies, 'policy.yaml'), policy);
  const preload = `const now = Date.now; Date.now = () => now() + ${skew}`;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(preload)}` };
  const skewed = await startSidecar({ policies, args: storeArgs(tollgate.stores), env });
  onTestFinished(skewed.kill);

  await tollgate.call('decide', ask({ reserve: true, idempotency_key: 'a', amount: 6 }));
  await skewed.call('decide', ask({ reserve: true, idempotency_key: 'b', amount: 4 }));
  expect([await seenBy(skewed), await seenBy(tollgate)]).toEqual([sure(0, 10), sure(0, 10)]);
  await expect.poll(() => skewed.stderr.join()).toContain("this machine's clock and Redis's differ");
});

test('a Redis that filled up while Postgres was away is emptied and used again', async () => {
  const { redis, tollgate } = await onOwnRedis();
  const plenty = ask({ action: 'plenty' });
  await tollgate.call('consume', plenty);
  await expect.poll(() => inLedger(tollgate, 't', 'plenty')).toMatchObject({ total: 1 });
  const memory = async () => Number(/used_memory:(\d+)/.exec(await command(redis, 'info', 'memory'))[1]);
  const before = await memory();
  const reconnect = await cutOff(tollgate.stores.databaseUrl);

  const acknowledged = 3001;
  for (let i = 0; i < 30; i++) await Promise.all(Array.from({ length: 100 }, () => tollgate.call('consume', plenty)));
  await command(redis, 'config', 'set', 'maxmemory', Math.round((before + (await memory())) / 2));
  await expect(tollgate.call('consume', plenty)).rejects.toMatchObject({ code: 'unavailable' });
  await reconnect();
  await expect.poll(() => seenBy(tollgate, plenty)).toEqual(sure(acknowledged));
  await expect.poll(() => inLedger(tollgate, 't', 'plenty')).toEqual({ total: acknowledged, lines: acknowledged });
});

test('holds that were consumed or released without Redis are gone once it is back, and their keys are known', async () => {
  const { redis, tollgate } = await onOwnRedis();
  const { call } = tollgate;
  const keyed = (key, amount) => ask({ idempotency_key: key, amount });
  for (const key of ['consumed', 'released', 'standing'])
    await call('decide', { ...keyed(key, 3), reserve: true, reserve_seconds: 3600 });
  await command(redis, 'save');
  await redis.kill();
  expect(await call('consume', keyed('consumed', 7))).toMatchObject({ degraded: true });
  await call('release', ask({ idempotency_key: 'released' }));

  await redis.restart();
  await expect.poll(() => seenBy(tollgate)).toEqual(sure(7, 3));
  expect(await call('consume', { ...keyed('consumed', 7), strict: true })).toMatchObject({ duplicate: true });
});

test('a sidecar that has lost Postgres leaves the repairs to another', async () => {
  const stores = await freshStores();
  const role = `r${stores.redisPrefix.replaceAll('-', '')}`;
  await query(stores.databaseUrl, `create role ${role} superuser login`);
  const first = await startTollgate({
    policy,
    stores: { ...stores, databaseUrl: stores.databaseUrl.replace('postgres@', `${role}@`) },
  });
  await seenBy(first);
  await expect.poll(() => command({ url: stores.redisUrl }, 'exists', `${stores.redisPrefix}:lease`)).toBe(1);
  const healthy = await startTollgate({ policy, stores });
  await healthy.sql(`alter role ${role} nologin`);
  await healthy.sql(`select pg_terminate_backend(pid) from pg_stat_activity where usename = '${role}'`);

  const cut = await startTollgate({ policy, stores: { ...stores, redisUrl: `redis://127.0.0.1:${await freePort()}` } });
  await cut.call('consume', ask({ amount: 10 }));
  await expect.poll(() => seenBy(healthy)).toEqual(sure(10));
});

test('a call that waits for the ledger fails when whoever has the turn gets nowhere', async () => {
  const stores = await freshStores({ durability: 'sync', databaseTimeoutMs: 2000 });
  const tollgate = await startTollgate({ policy, stores });
  const handOn = await takeTurn(stores);
  const request = ask({ idempotency_key: 'k' });
  await expect(tollgate.call('consume', request)).rejects.toMatchObject({ code: 'unavailable' });
  await handOn();
  await expect.poll(() => tollgate.call('consume', request)).toMatchObject({ consumed: true });
  expect(await inLedger(tollgate)).toEqual({ total: 1, lines: 1 });
});

test('a counter that cannot be reloaded after a failover serves as degraded, and on_outage: deny takes nothing', async () => {
  const tollgate = await startTollgate({ policy });
  const { call, stores } = tollgate;
  const careful = ask({ action: 'careful' });
  await Promise.all([seenBy(tollgate), seenBy(tollgate, careful)]);
  const epoch = () => command({ url: stores.redisUrl }, 'get', `${stores.redisPrefix}:{${shardOf('tenant:t')}}:epoch`);
  const before = await epoch();
  await failOver(stores.databaseUrl, await copyOf(stores.databaseUrl));
  await expect.poll(epoch).not.toBe(before);
  // Once this change has come round, the holder's facts are those of the new ledger.
  await expect.poll(() => call('set_override', { holder: 'tenant:t', feature: 'plenty', limit: 5 })).toBeDefined();
  await seenBy(tollgate, { action: 'plenty' });

  const reconnect = await cutOff(stores.databaseUrl);
  expect(await call('consume', ask({ strict: true }))).toMatchObject({ consumed: true, degraded: true });
  const denied = { reason: 'store_unavailable' };
  expect(await call('consume', { ...careful, strict: true })).toMatchObject(denied);
  expect(await call('decide', { ...careful, reserve: true, idempotency_key: 'k' })).toMatchObject(denied);
  await reconnect();
  await expect.poll(() => seenBy(tollgate, careful)).toEqual(sure(0));
});
