import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/servers/postgres.js';
import { startRedis } from '../support/servers/redis.js';
import { freshStores, startTollgate } from '../support/tollgate.js';
import { ownServer } from './support.js';

const policy = `
version: 1
features:
  best: {type: count, default: 10}
  denying: {type: count, default: 10, on_outage: deny}
  allowing: {type: count, default: 10, on_outage: allow}
plans: {free: {}}
default_plan: free
actions:
  plain: {open_to: everyone}
  best: {open_to: everyone, uses: [best]}
  denying: {open_to: everyone, uses: [denying]}
  allowing: {open_to: everyone, uses: [allowing]}
`;
const ask = (action, more = {}) => ({ tenant: 't', action, ...more });
const ledgerSum = 'select coalesce(sum(amount), 0)::int as sum from tollgate.usage_events';

async function usage({ call }, action = 'best', tenant = 't') {
  const { degraded, feature_usage } = await call('decide', ask(action, { tenant }));
  return { degraded, used: feature_usage[action].used };
}

describe('without Redis', () => {
  test('the ledger answers and takes usage, and Redis catches up from an older snapshot', async () => {
    const redis = await ownServer(startRedis);
    const tollgate = await startTollgate({ policy, stores: await freshStores({ redisUrl: redis.url }) });
    const { call } = tollgate;
    await call('consume', ask('best', { amount: 2 }));
    const client = new Redis(redis.url);
    await client.save();
    client.disconnect();
    await call('consume', ask('best', { amount: 3, idempotency_key: 'before' }));
    await redis.kill();

    expect(await usage(tollgate)).toEqual({ degraded: true, used: 5 });
    expect(await call('consume', ask('best', { amount: 3, idempotency_key: 'before' }))).toMatchObject({
      duplicate: true,
      degraded: true,
    });
    expect(await call('consume', ask('best', { amount: 4, strict: true }))).toMatchObject({
      consumed: true,
      degraded: true,
    });
    expect(await call('consume', ask('best', { amount: 2, strict: true }))).toMatchObject({
      consumed: false,
      reason: 'limit_exceeded',
    });
    const reserving = ask('best', { reserve: true, idempotency_key: 'r' });
    expect(await call('decide', reserving)).toMatchObject({
      allowed: true,
      degraded: true,
      feature_usage: { best: { held: 0 } },
    });
    expect(await call('release', ask('best', { idempotency_key: 'r' }))).toMatchObject({
      released: false,
      degraded: true,
    });
    expect(await call('refund', ask('best'))).toMatchObject({ degraded: true, feature_usage: { best: { used: 8 } } });

    const unavailable = { reason: 'store_unavailable', http_status: 503, degraded: true };
    expect(await call('decide', ask('denying'))).toMatchObject({ allowed: false, ...unavailable });
    expect(await call('consume', ask('denying', { strict: true }))).toMatchObject({ consumed: false, ...unavailable });
    expect(await call('consume', ask('denying'))).toMatchObject({ consumed: true });
    expect(await call('decide', ask('plain'))).toMatchObject({ allowed: true, degraded: false });

    await redis.restart();
    await expect.poll(() => usage(tollgate)).toEqual({ degraded: false, used: 8 });
    expect(await usage(tollgate, 'denying')).toEqual({ degraded: false, used: 1 });
  });

  test('a change still reaches another sidecar', async () => {
    const redis = await ownServer(startRedis);
    const admin = await startTollgate({ policy, stores: await freshStores({ redisUrl: redis.url }) });
    const other = await startTollgate({ policy, stores: admin.stores });
    await other.call('decide', ask('best'));
    await redis.kill();
    await admin.call('set_override', { holder: 'tenant:t', feature: 'best', limit: 0 });
    await expect.poll(async () => (await other.call('decide', ask('best'))).reason).toBe('feature_disabled');
  });
});

test('a repeat after Redis has lost its key still ends up counted once', async () => {
  const redis = await ownServer(startRedis);
  const tollgate = await startTollgate({ policy, stores: await freshStores({ redisUrl: redis.url }) });
  const request = ask('best', { amount: 3, idempotency_key: 'k' });
  await tollgate.call('consume', request);
  await tollgate.services.stores.usage.flush();
  const client = new Redis(redis.url);
  onTestFinished(() => client.disconnect());
  await client.flushall();

  await tollgate.call('consume', request);
  await tollgate.services.stores.usage.flush();
  expect(await tollgate.sql(ledgerSum)).toEqual([{ sum: 3 }]);
  expect(await usage(tollgate)).toEqual({ degraded: false, used: 3 });
});

test('an event that Postgres refuses holds up no other, and is written once it is taken', async () => {
  const tollgate = await startTollgate({ policy });
  await tollgate.sql('alter table tollgate.usage_events add constraint picky check (amount <> 7)');
  await Promise.all([1, 7, 2].map((amount) => tollgate.call('consume', ask('best', { amount }))));
  await expect.poll(() => tollgate.sql(ledgerSum)).toEqual([{ sum: 3 }]);
  expect(await usage(tollgate)).toEqual({ degraded: false, used: 10 });

  await tollgate.sql('alter table tollgate.usage_events drop constraint picky');
  await expect.poll(() => tollgate.sql(ledgerSum)).toEqual([{ sum: 10 }]);
  expect(await usage(tollgate)).toEqual({ degraded: false, used: 10 });
});

test('without Postgres, what is cached goes on working, and without both only on_outage: allow passes', async () => {
  const [redis, postgres] = await Promise.all([ownServer(startRedis), ownServer(startPostgres)]);
  const tollgate = await startTollgate({
    policy,
    stores: await freshStores({ redisUrl: redis.url, databaseUrl: postgres.url }),
  });
  const careful = await startTollgate({ policy, stores: { ...tollgate.stores, durability: 'sync' } });
  const { call } = tollgate;
  await Promise.all([call('decide', ask('best')), careful.call('decide', ask('best'))]);
  await postgres.kill();

  expect(await call('consume', ask('best', { amount: 4, strict: true }))).toMatchObject({
    consumed: true,
    degraded: false,
  });
  // Its counter was never loaded.
  expect(await call('consume', ask('denying', { amount: 2 }))).toMatchObject({ consumed: true, degraded: true });
  const waiting = ask('best', { idempotency_key: 'k' });
  await expect(careful.call('consume', waiting)).rejects.toMatchObject({ code: 'unavailable' });
  const stranger = { tenant: 'not cached' };
  expect(await call('decide', ask('best', stranger))).toMatchObject({ reason: 'store_unavailable', degraded: true });
  expect(await call('decide', ask('allowing', stranger))).toMatchObject({ allowed: true, degraded: true });
  await expect(call('consume', ask('best', stranger))).rejects.toMatchObject({ code: 'unavailable' });
  await expect(call('set_enforcement', { enabled: false })).rejects.toMatchObject({ code: 'unavailable' });

  await redis.kill();
  expect(await call('decide', ask('best'))).toMatchObject({
    allowed: false,
    reason: 'store_unavailable',
    http_status: 503,
  });
  expect(await call('decide', ask('allowing'))).toMatchObject({ allowed: true, degraded: true });
  await expect(call('consume', ask('best'))).rejects.toMatchObject({ code: 'unavailable' });

  await Promise.all([postgres.restart(), redis.restart()]);
  await expect.poll(() => careful.call('consume', waiting)).toMatchObject({ consumed: true });
  await expect.poll(() => usage(tollgate)).toEqual({ degraded: false, used: 5 });
  await expect.poll(() => tollgate.sql(ledgerSum)).toEqual([{ sum: 7 }]);
});

test('a late copy of an event does not bring back the name of a deleted holder', async () => {
  const { call, services, sql } = await startTollgate({ policy });
  await call('consume', ask('best', { amount: 2 }));
  await call('delete_holder', { holder: 'tenant:t' });

  const [{ id, at }] = await sql('select id, at from tollgate.usage_events');
  const entries = [{ counter: { holder: 'tenant:t', feature: 'best', period: 'all' } }];
  await services.stores.ledger.append([
    { id, kind: 'consume', holder: 'tenant:t', at: at.getTime(), shard: 0, entries, deltas: [2] },
  ]);
  expect(await sql('select holder, used::int from tollgate.usage_totals')).toEqual([{ holder: 'deleted', used: 0 }]);
});
