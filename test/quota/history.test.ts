// What restarts, other sidecars and later changes do to balances and stored records, on Redis and Postgres.
import { describe, expect, test } from 'vitest';
import type { Json } from '../support/grpc-client.js';
import { startTollgate, testClock } from '../support/tollgate.js';

const PATIENTLY = { timeout: 30_000, interval: 20 };
const CREDITS = { type: 'balance', reset: 'monthly', carry_over: 12 };

function policyWith(changes: object): string {
  const plans = { basic: { limits: { credits: 10 } }, pro: { limits: { credits: 100 } } };
  return JSON.stringify({ version: 1, features: { credits: CREDITS }, plans, ...changes }, null, 1);
}

/** A sidecar on 1 January 2026, where the tenant `a` has subscribed to `basic`. */
async function subscribed(changes: object = {}) {
  const clock = testClock();
  let tollgate = await startTollgate({ policy: policyWith(changes), clock });
  const call = (method: string, request: object) => tollgate.call(method, request);
  await call('create_subscription', { id: 's', holder: 'tenant:a', plan: 'basic' });
  const { stores } = tollgate;
  return {
    call,
    on: (day: string, time = '00:00') => clock.set(`2026-${day}T${time}:00Z`),
    use: (amount: number, tenant = 'a') => call('consume', { tenant, feature: 'credits', amount }),
    limit: (tenant = 'a') => limitOn(tollgate, tenant),
    another: () => startTollgate({ policy: policyWith(changes), clock, stores }),
    async restart(edit: object) {
      await tollgate.close();
      tollgate = await startTollgate({ policy: policyWith(edit), clock, stores });
      return tollgate;
    },
  };
}

async function limitOn({ call }: Json, tenant = 'a') {
  return (await call('get_entitlements', { tenant })).feature_usage.credits.limit;
}

describe('a finished period keeps its allowance', () => {
  test('after an override, a backdated grant or a new plan limit', async () => {
    const { call, on, limit } = await subscribed();
    for (const id of ['b', 'c', 'd']) await call('create_subscription', { holder: `tenant:${id}`, plan: 'basic' });
    on('03-10');
    const since = { starts_at: '2025-01-01T00:00:00Z' };
    await call('set_override', { holder: 'tenant:b', feature: 'credits', limit: 50 });
    await call('create_grant', { holder: 'tenant:c', feature: 'credits', limit: 60, ...since });
    await call('create_grant', { id: 'g', holder: 'tenant:d', plan: 'pro', ...since });
    await call('set_plan_limit', { plan: 'basic', feature: 'credits', limit: 30 });
    expect(await Promise.all(['a', 'b', 'c', 'd'].map(limit))).toEqual([20 + 30, 20 + 50, 20 + 60, 20 + 100]);

    on('04-01');
    await call('delete_override', { holder: 'tenant:b', feature: 'credits' });
    await call('revoke_grant', { id: 'g' });
    await call('reset_plan_limit', { plan: 'basic', feature: 'credits' });
    expect(await Promise.all(['a', 'b', 'd'].map(limit))).toEqual([50 + 10, 70 + 10, 120]);
  });

  test('after the policy changes the allowance and the cap', async () => {
    const { on, limit, restart } = await subscribed({ features: { credits: { ...CREDITS, carry_over: 2 } } });
    on('06-10');
    await restart({ plans: { basic: { limits: { credits: 40 } } } });
    expect(await limit()).toBe(20 + 40);
  });

  test.each([
    ['reset', { reset: 'daily' }],
    ['anchor', { anchor: 'subscription' }],
  ])('and its usage, after the policy changes the %s', async (_, edit) => {
    const { on, use, limit, restart } = await subscribed();
    for (const day of ['01-15', '02-15', '03-15']) {
      on(day);
      await use(9);
    }
    on('04-01');
    await restart({ features: { credits: { ...CREDITS, ...edit } } });
    expect(await limit()).toBe(3 + 10);
  });

  test('and its bounds, after the tenant changes its zone', async () => {
    const { call, on, use, limit } = await subscribed({ default_plan: 'basic' });
    on('01-31', '23:30');
    await use(4, 'east');
    on('02-01', '00:30');
    await use(4, 'west');
    on('02-10');
    await call('put_tenant', { id: 'east', time_zone: 'Asia/Tokyo' });
    await call('put_tenant', { id: 'west', time_zone: 'America/New_York' });
    expect(await Promise.all(['east', 'west'].map(limit))).toEqual([6 + 10, 10]);
    on('03-10');
    expect(await Promise.all(['east', 'west'].map(limit))).toEqual([16 + 10, 6 + 10]);
  });
});

test('a period that ends with no plan carries nothing, and a gap within one costs nothing', async () => {
  const { call, on, limit } = await subscribed();
  on('03-05');
  await call('force_cancel_subscription', { id: 's' });
  on('03-20');
  await call('create_subscription', { id: 't', holder: 'tenant:a', plan: 'basic' });
  expect(await limit()).toBe(30);
  await call('force_cancel_subscription', { id: 't' });
  on('04-01');
  await call('create_subscription', { holder: 'tenant:a', plan: 'basic' });
  expect(await limit()).toBe(10);
});

test('a refund into a finished period raises the balance on every sidecar', async () => {
  const { call, on, use, limit, another } = await subscribed();
  const other = await another();
  await use(8);
  on('03-10');
  expect([await limit(), await limitOn(other)]).toEqual([22, 22]);

  const refunded = await call('refund', {
    tenant: 'a',
    feature: 'credits',
    amount: 5,
    used_at: '2026-01-20T00:00:00Z',
  });
  expect(refunded.feature_usage.credits).toMatchObject({ limit: 27, used: 0 });
  await expect.poll(() => limitOn(other), PATIENTLY).toBe(27);
});

test('records that outlive their plan or feature are warned of, give way, and come back', async () => {
  const whole = {
    features: { credits: CREDITS, seats: { type: 'count' }, video: { type: 'count' } },
    plans: { free: { limits: { credits: 1 } }, basic: { limits: { credits: 10 } }, pro: {} },
    default_plan: 'free',
  };
  const { call, restart } = await subscribed(whole);
  await call('create_grant', { holder: 'tenant:b', plan: 'pro' });
  await call('set_plan_limit', { plan: 'basic', feature: 'credits', limit: 15 });
  await call('set_override', { holder: 'tenant:a', feature: 'seats', limit: 7 });
  await call('set_override', { holder: 'tenant:a', feature: 'video', limit: 7 });
  await call('set_member_budget', { tenant: 'a', feature: 'seats', limit: 3 });
  await call('consume', { principal: { id: 'u' }, tenant: 'a', feature: 'seats', amount: 2 });
  const standings = () =>
    Promise.all(['a', 'b'].map((tenant) => call('get_entitlements', { principal: { id: 'u' }, tenant })));
  const before = await standings();
  expect(before[0].feature_usage).toMatchObject({ credits: { limit: 15 }, seats: { limit: 7, used: 2, remaining: 1 } });

  const features = { credits: CREDITS, video: { type: 'boolean' } };
  const { logs } = await restart({ ...whole, features, plans: { free: whole.plans.free } });
  const fallback = { plan: 'free', feature_usage: { credits: { limit: 1 }, video: { allowed: false } } };
  expect(await standings()).toMatchObject([fallback, fallback]);
  await expect
    .poll(() => logs.find(({ msg }) => msg.includes('the policy lacks')), PATIENTLY)
    .toMatchObject({ plans: ['basic', 'pro'], features: ['seats'] });

  await restart(whole);
  expect(await standings()).toEqual(before);
});
