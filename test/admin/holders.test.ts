import { describe, expect, test } from 'vitest';
import { BOTH_STORES, testClock } from '../support/tollgate.js';
import { POLICY, pluck, start, withHelpers } from './support.js';

describe.each(BOTH_STORES)('on $name', ({ start: open }) => {
  test('ListHolders finds every holder with a record or usage', async () => {
    const { call, use, line } = withHelpers(await open({ policy: POLICY }));
    await line('top', 'child');
    await call('put_tenant', { id: 'top', name: 'Rowing 100%' });
    for (const tenant of ['top', 'user', 'gone']) await use(tenant, 1);
    await call('delete_holder', { holder: 'tenant:gone' });
    await call('consume', { principal: { id: 'top' }, feature: 'notes' });
    await call('set_override', { holder: 'tenant:overridden', feature: 'ai', limit: 1 });
    await call('create_grant', { holder: 'principal:granted', plan: 'pro' });
    await call('create_subscription', { holder: 'platform', plan: 'pro' });
    await call('set_rollout', { holder: 'tenant:canary', mode: 'log' });
    await call('set_rollout', { mode: 'log' });
    await call('put_plan', { id: 'global' });
    await call('put_plan', { id: 'p', owner: 'owner' });
    await call('set_member_budget', { tenant: 'budgeted', feature: 'ai', limit: 1 });

    const found = async (filter: object) => pluck(await call('list_holders', filter), 'holder');
    const tenants = ['budgeted', 'canary', 'child', 'overridden', 'owner', 'top', 'user'].map((id) => `tenant:${id}`);
    const principals = ['principal:granted', 'principal:top'];
    expect(await found({})).toEqual(['platform', ...principals, ...tenants]);
    expect(await found({ kind: 'tenant' })).toEqual(tenants);
    expect(await found({ kind: 'principal' })).toEqual(principals);
    expect(await found({ kind: 'platform' })).toEqual(['platform']);
    for (const query of ['rOWING', '%', 'tenant:to']) expect(await found({ query })).toEqual(['tenant:top']);
    expect(await found({ query: 'tenant' })).toEqual([]);
    expect((await call('list_holders', { query: 'top' })).holders).toEqual([
      { holder: 'principal:top', registered: false },
      { holder: 'tenant:top', registered: true, name: 'Rowing 100%' },
    ]);
    expect(pluck(await call('list_holders', { query: 'child' }), 'parent')).toEqual(['top']);
    const { next_page_token: page_token } = await call('list_holders', { page_size: 2 });
    expect(await found({ page_token, page_size: 2 })).toEqual(['principal:top', 'tenant:budgeted']);
    expect(pluck(await call('list_tenants'), 'child_count')).toEqual([0, 1]);
  });

  test("GetUsageSummary sums in the holder's time zone, with the descendants of a pool", async () => {
    const clock = testClock('2026-03-28T22:30:00Z');
    const { call, use, line, outcome } = withHelpers(await open({ policy: POLICY, clock }));
    await line('top', 'child');
    await call('put_tenant', { id: 'top', time_zone: 'Europe/Berlin' });
    await use('top', 1);
    clock.set('2026-03-28T23:00:00Z');
    await use('child', 5, 'u2');
    await use('stranger', 9);
    await call('refund', { tenant: 'child', principal: { id: 'u2' }, feature: 'ai', amount: 2 });
    await call('consume', { tenant: 'child', feature: 'seats' });
    clock.set('2026-03-30T12:00:00Z');

    const about = { holder: 'tenant:top', feature: 'ai' };
    expect(await call('get_usage_summary', { ...about, from: '2026-03-28T12:00:00Z' })).toEqual({
      buckets: [
        { from: '2026-03-27T23:00:00Z', to: '2026-03-28T23:00:00Z', amount: 1 },
        { from: '2026-03-28T23:00:00Z', to: '2026-03-29T22:00:00Z', amount: 3 },
        { from: '2026-03-29T22:00:00Z', to: '2026-03-30T22:00:00Z', amount: 0 },
      ],
      total: 4,
      top_principals: [
        { id: 'u2', amount: 3 },
        { id: 'u1', amount: 1 },
      ],
      top_actions: [{ id: 'ask', amount: 6 }],
      time_zone: 'Europe/Berlin',
    });
    const amounts = async (range: object) => pluck(await call('get_usage_summary', { ...about, ...range }), 'amount');
    expect(await amounts({ step: 'month' })).toEqual([...Array(29).fill(0), 4]);
    expect(await amounts({ step: 'hour', from: '2026-03-28T21:00:00Z', to: '2026-03-28T23:00:00Z' })).toEqual([0, 1]);
    expect(await call('get_usage_summary', { ...about, feature: 'seats' })).toMatchObject({ total: 0 });

    const wrongs = [
      ...['export', 'notes', 'x'].map((feature) => ({ feature })),
      { step: 'week' },
      { step: 'hour', from: '2026-01-01T00:00:00Z' },
      { from: '2026-03-01T00:00:00Z', to: '2026-03-01T00:00:00Z' },
    ];
    for (const wrong of wrongs)
      expect(await outcome('get_usage_summary', { ...about, ...wrong })).toMatch(/^invalid_argument/);
  });
});

test("GetHolder tells how a plan is held, and ListPlans the ceilings of a tenant's plans", async () => {
  const { call, line, outcome } = await start();
  await line('top', 'child');
  const sourceOf = async (id: string) => (await call('get_holder', { holder: `tenant:${id}` })).plan_source;
  expect([await sourceOf('top'), await sourceOf('child')]).toEqual(['default', 'parent']);
  expect(await call('list_plans', { owner: 'top' })).toEqual({
    plans: [],
    ceilings: { ai: 10, export: false, seats: 3 },
  });

  await call('put_plan', { owner: 'top', id: 'p', limits: { ai: 4 } });
  await call('assign_plan', { tenant: 'child', plan: 'p' });
  await call('create_subscription', { holder: 'tenant:top', plan: 'pro' });
  expect([await sourceOf('top'), await sourceOf('child')]).toEqual(['subscription', 'assignment']);
  await call('create_grant', { holder: 'tenant:top', plan: 'pro' });
  expect(await sourceOf('top')).toBe('grant');

  const { ceilings } = await call('list_plans', { owner: 'child' });
  expect(ceilings).toEqual({ ai: 4, export: false, seats: 30 });
  expect(await outcome('put_plan', { owner: 'child', id: 'p', limits: ceilings })).toBe('ok');
  for (const limits of [{ ai: 5 }, { export: true }, { seats: 31 }])
    expect(await outcome('put_plan', { owner: 'child', id: 'p', limits })).toMatch(/^failed_precondition/);
});
