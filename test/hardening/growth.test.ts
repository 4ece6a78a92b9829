import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { prune } from '../../src/service/background/jobs.js';
import { freshStores, startTollgate, testClock } from '../support/tollgate.js';

const policy = `
version: 1
actions:
  ask: {open_to: signed_in, uses: [ai, seats, credits]}
plans: {free: {}}
default_plan: free
features:
  ai: {type: count, reset: monthly, default: 10}
  seats: {type: count, default: 8}
  credits: {type: balance, reset: monthly, default: 10, carry_over: 10}
`;
const asker = { tenant: 'club', principal: { id: 'u1' } };

test('pruning removes the old events, and changes no total, balance or decision', async () => {
  const clock = testClock();
  const stores = await freshStores({ durability: 'sync' });
  const { call, sql, services } = await startTollgate({ policy, clock, stores });
  for (const day of ['2026-01-10', '2026-02-10', '2026-03-02', '2026-03-20']) {
    clock.set(day);
    await call('consume', { ...asker, action: 'ask', amount: 2, idempotency_key: day });
  }
  /** With nothing cached and nothing in Redis, so that Postgres alone gives the answers. */
  async function findings() {
    const fresh = await startTollgate({ policy, clock, stores: { ...stores, redisPrefix: randomUUID() } });
    const { decision_id, ...decision } = await fresh.call('decide', { ...asker, action: 'ask' });
    const entitlements = await fresh.call('get_entitlements', asker);
    await fresh.close();
    return { decision, entitlements, totals: await sql('select * from tollgate.usage_totals order by series, period') };
  }
  const before = await findings();
  expect(before.decision).toMatchObject({
    reason: 'limit_exceeded',
    feature_usage: { ai: { used: 4 }, seats: { used: 8 }, credits: { remaining: 22 } },
  });

  await prune(services, 7);
  expect(await sql('select distinct at from tollgate.usage_events')).toEqual([{ at: new Date('2026-03-20') }]);
  expect(await findings()).toEqual(before);
});

test('the holder cache keeps no more than its size, and answers rightly for those that it dropped', async () => {
  const { call, services } = await startTollgate({ policy, cacheSize: 5 });
  await call('set_override', { holder: 'tenant:t0', feature: 'ai', limit: 77 });
  const tenants = Array.from({ length: 30 }, (_, i) => `t${i}`);
  const decide = (tenant: string) => call('decide', { ...asker, tenant, action: 'ask' });
  for (const tenant of tenants) await decide(tenant);

  const cached = tenants.filter((tenant) => services.holders.peek(`tenant:${tenant}`));
  expect(cached).toEqual(tenants.slice(-5));
  expect(await decide('t0')).toMatchObject({ feature_usage: { ai: { limit: 77 } } });
});
