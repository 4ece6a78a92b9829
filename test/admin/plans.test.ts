import { expect, test } from 'vitest';
import { POLICY, pluck, SOON, start } from './support.js';

test("a cell set at runtime goes over the file's value until it is reset", async () => {
  const { call, outcome, usage } = await start();
  expect(await call('set_plan_limit', { plan: 'free', feature: 'ai', limit: -1 })).toMatchObject({
    limits: { ai: 'unlimited', seats: 3 },
    policy_limits: { ai: 10 },
    edited_limits: ['ai'],
    in_policy: true,
    default: true,
  });
  expect(await usage('a')).toMatchObject({ unlimited: true });
  expect(await call('reset_plan_limit', { plan: 'free', feature: 'ai' })).toMatchObject({ edited_limits: [] });
  expect(await usage('a')).toMatchObject({ limit: 10 });

  const cell = { plan: 'free', feature: 'ai', limit: 1 };
  for (const wrong of [{ plan: 'x' }, { feature: 'x' }, { feature: 'export', limit: 5 }]) {
    expect(await outcome('set_plan_limit', { ...cell, ...wrong })).toMatch(/^invalid_argument/);
  }
  for (const limit of [undefined, null, '', true, 1.5, -2, 2 ** 53, [], { fair_use: true }]) {
    expect(await outcome('set_plan_limit', { ...cell, limit })).toMatch(/^invalid_argument: .*limit/);
  }
  expect(await outcome('reset_plan_limit', { plan: 'free', feature: 'x' })).toMatch(/^invalid_argument/);
});

test('a global plan made at runtime can be deleted once nothing uses it', async () => {
  const { call, outcome, usage, clock } = await start();
  const plan = { id: 'gold', name: 'Gold', limits: { ai: { limit: 9, fair_use: true } }, price: { monthly: 900 } };
  const remove = () => outcome('delete_plan', { id: 'gold' });
  expect(await call('put_plan', { ...plan, default: true })).toMatchObject({ ...plan, in_policy: false });
  expect(await usage('a')).toMatchObject({ limit: 9, fair_use: true });
  expect(pluck(await call('list_plans'), 'default')).toEqual([false, true, false]);
  expect(await remove()).toMatch(/^failed_precondition: .*as the default/);

  await call('put_plan', plan);
  await call('create_subscription', { id: 's', holder: 'tenant:a', plan: 'gold' });
  await call('create_grant', { id: 'g', holder: 'tenant:b', plan: 'gold', ends_at: '2026-03-01T00:00:00Z' });
  await call('cancel_subscription', { id: 's' });
  expect(await remove()).toMatch(/^failed_precondition: .*subscription "s"/);
  clock.set('2026-02-01T00:00:00Z');
  expect(await remove()).toMatch(/^failed_precondition: .*grant "g"/);
  clock.set('2026-03-01T00:00:00Z');
  expect(await remove()).toBe('ok');
  expect(await remove()).toMatch(/^not_found/);
  expect(await outcome('delete_plan', { id: 'pro' })).toMatch(/^failed_precondition: .*in the policy/);
});

test("a tenant's plans stay within its own limits, and go only to its children", async () => {
  const { call, outcome, line, usage } = await start();
  await line('league', 'club', 'team');
  expect(await outcome('put_plan', { owner: 'league', id: 'p', limits: { ai: 11, seats: 3, export: true } })).toBe(
    'failed_precondition: plan "p" exceeds tenant "league": ai is 11, but it has 10; export is true, but it has false',
  );
  expect(await outcome('put_plan', { owner: 'league', id: 'p', limits: { notes: 1 } })).toMatch(/^invalid_argument/);
  const adopt = () => call('adopt_plan_templates', { owner: 'league' });
  expect(await adopt()).toEqual({ created: ['basic', 'small'], skipped: ['huge', 'large'] });
  expect(await adopt()).toEqual({ created: [], skipped: ['huge', 'large'] });

  expect(await call('assign_plan', { tenant: 'club', plan: 'small' })).toMatchObject({ plan: 'small' });
  expect(await usage('team')).toMatchObject({ limit: 5 });
  expect(await outcome('assign_plan', { tenant: 'team', plan: 'small' })).toMatch(/^not_found/);
  expect(await outcome('assign_plan', { tenant: 'club', plan: 'pro' })).toMatch(/^not_found/);
  expect(await outcome('assign_plan', { tenant: 'league', plan: 'small' })).toMatch(/^failed_precondition/);
  expect(await outcome('delete_plan', { owner: 'league', id: 'small' })).toMatch(/in use by tenant "club"/);
  await call('assign_plan', { tenant: 'club' });
  await call('delete_plan', { owner: 'league', id: 'small' });
  expect(await usage('team')).toMatchObject({ limit: 10 });
  expect(pluck(await call('list_plans', { owner: 'league' }))).toEqual(['basic']);
});

test('records outlive a plan and a feature that a later policy drops', async () => {
  const { call, usage, another } = await start();
  await call('create_subscription', { holder: 'tenant:a', plan: 'pro' });
  await call('set_override', { holder: 'principal:u1', feature: 'notes', limit: 1 });
  const later = await another(POLICY.replace(/^ {2}(pro|notes):.*\n/gm, ''));

  expect(await later.call('get_holder', { holder: 'tenant:a' })).toMatchObject({ plan: 'free' });
  await later.services.rulebook.warnOfLeftovers();
  expect(later.logs).toContainEqual(expect.objectContaining({ plans: ['pro'], features: ['notes'] }));
  expect(await later.outcome('delete_override', { holder: 'principal:u1', feature: 'notes' })).toBe('ok');
  await expect.poll(() => usage('a'), SOON).toMatchObject({ limit: 100 });
});
