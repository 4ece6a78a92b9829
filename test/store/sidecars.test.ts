import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startRedis } from '../support/servers/redis.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, query, storeArgs } from '../support/tollgate.js';

const trainer = { id: 'u1', account_state: 'active_member', roles: ['trainer'] };
const create = { principal: trainer, tenant: '12', action: 'exercises.create' };

describe('three sidecar processes on one Redis', () => {
  let redis;
  let stores;
  let sidecars = [];
  const onAll = (method, request) => Promise.all(sidecars.map(({ call }) => call(method, request)));

  beforeAll(async () => {
    redis = await startRedis();
    stores = await freshStores({ redisUrl: redis.url });
    const start = (args) => startSidecar({ policies: 'policies/clubs', args: [...storeArgs(stores), ...args] });
    sidecars = await Promise.all([start(['--admin']), start([]), start([])]);
    await sidecars[0].call('create_subscription', { holder: 'tenant:12', plan: 'verein_starter' });
  });

  afterAll(async () => {
    await Promise.all(sidecars.map((sidecar) => sidecar.kill()));
    await redis?.kill();
  });

  test('admit 6 of 20 reservations of 75 against 500, and keep the count through a flush', async () => {
    const requests = Array.from({ length: 20 }, (_, i) => ({ ...create, amount: 75, idempotency_key: `k${i}` }));
    const decisions = await Promise.all(
      requests.map((request, i) => sidecars[i % 3].call('decide', { ...request, reserve: true })),
    );
    const admitted = requests.filter((_, i) => decisions[i].allowed);
    expect(admitted).toHaveLength(6);
    expect(new Set(decisions.map(({ reason }) => reason))).toEqual(new Set(['allowed', 'limit_exceeded']));

    await Promise.all(admitted.map((request, i) => sidecars[i % 3].call('consume', request)));
    const total = 'select coalesce(sum(amount), 0)::int as sum from tollgate.usage_events';
    await expect.poll(() => query(stores.databaseUrl, total)).toEqual([{ sum: 450 }]);
    const client = new Redis(redis.url);
    await client.flushall();
    client.disconnect();

    for (const { feature_usage } of await onAll('decide', create)) {
      expect(feature_usage.exercises).toMatchObject({ used: 450, held: 0, remaining: 50 });
    }
  });

  test('all follow a rollout mode and the kill switch', async () => {
    const suggest = { ...create, tenant: '13', action: 'exercises.ai.suggest' };
    const modes = async () =>
      (await onAll('decide', suggest)).map((answer) => [answer.allowed, answer.feature_usage.ai_calls.mode]);
    const everywhere = (answer) => expect.poll(modes).toEqual([answer, answer, answer]);

    await everywhere([false, 'enforce']);
    await sidecars[0].call('set_enforcement', { enabled: false });
    await everywhere([true, 'display']);
    await sidecars[0].call('set_rollout', { mode: 'log', feature: 'ai_calls' });
    await everywhere([true, 'log']);
  });

  test('only the admin process takes changes', async () => {
    await expect(sidecars[1].call('set_enforcement', { enabled: true })).rejects.toMatchObject({
      code: 'unimplemented',
    });
  });
});
