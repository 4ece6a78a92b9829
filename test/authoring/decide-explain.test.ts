import { expect, test } from 'vitest';
import { start } from '../admin/support.js';

const POLICY = `
version: 1
default_plan: free
actions:
  ask: {open_to: signed_in, uses: [ai]}
  invite: {open_to: signed_in, uses: [seats]}
  export: {open_to: signed_in, uses: [export]}
  spend: {open_to: signed_in, uses: [credits]}
  premium: {open_to: signed_in, requires_subscription: true}
features:
  ai: {type: count, reset: monthly, pooled: true, personal_grants: true}
  seats: {type: count, default: 3}
  export: {type: boolean}
  credits: {type: balance, reset: monthly, carry_over: 3}
plans:
  free: {limits: {ai: 10, credits: 10}}
  pro: {limits: {ai: 100, export: true}}
`;

async function explaining() {
  const tollgate = await start({ policy: POLICY });
  const lastStep = async (action: string, tenant = 'club', id = 'u1') =>
    (await tollgate.call('decide', { action, tenant, principal: { id }, explain: true })).trace.at(-1);
  const why = async (...args: Parameters<typeof lastStep>): Promise<string> => (await lastStep(...args)).detail;
  return { ...tollgate, lastStep, why };
}

test("each source of a holder's limit is named", async () => {
  const { call, why, clock } = await explaining();
  const holder = 'tenant:club';
  expect(await why('invite')).toContain("The limit is 3, from the feature's default.");
  expect(await why('export')).toContain("The feature is off, from the feature's default.");

  await call('create_subscription', { holder, plan: 'pro' });
  expect(await why('export')).toBe(
    'The plan is "pro", from a subscription. The feature is on, from the plan. The mode is enforce.',
  );
  await call('set_plan_limit', { plan: 'pro', feature: 'ai', limit: 120 });
  expect(await why('ask')).toContain('The limit is 120, from the plan, as set at runtime.');
  expect(await why('export')).toContain('The feature is on, from the plan.');
  await call('reset_plan_limit', { plan: 'pro', feature: 'ai' });
  expect(await why('ask')).toContain('The limit is 100, from the plan.');

  await call('create_grant', { holder, plan: 'free' });
  await call('create_grant', { holder, feature: 'ai', limit: 150 });
  await call('create_grant', { holder: 'principal:u2', feature: 'ai', limit: 'unlimited' });
  expect(await why('ask')).toContain('The plan is "free", from a plan grant. The limit is 150, from a feature grant.');
  expect(await why('ask', 'club', 'u2')).toContain("The limit is unlimited, from the principal's personal grant.");
  await call('set_override', { holder, feature: 'ai', limit: 7 });
  expect(await why('ask', 'club', 'u2')).toContain('The limit is 7, from an override.');

  await call('consume', { tenant: 'other', feature: 'credits', amount: 4 });
  clock.set('2026-02-10T00:00:00Z');
  expect(await why('spend', 'other')).toContain('The limit is 16, of which 6 is carried over and 10 is from the plan.');
});

test('a limit is followed up the tree, and down to the member', async () => {
  const { call, why, line, use } = await explaining();
  await line('league', 'club', 'team');
  await call('create_subscription', { holder: 'tenant:league', plan: 'pro' });
  await call('put_plan', { owner: 'league', id: 'small', limits: { ai: 40 } });
  await call('assign_plan', { tenant: 'club', plan: 'small' });
  await call('set_member_budget', { tenant: 'team', feature: 'ai', limit: 5 });
  await call('set_member_budget', { tenant: 'team', principal: 'u2', feature: 'ai', limit: 8 });
  await use('team', 2);
  await use('league', 1);
  expect((await why('ask', 'team')).split(/(?<=\.) /)).toEqual([
    'The holder has no plan of its own.',
    'The limit is 40, from the parent "tenant:club", which has it from the plan "small".',
    'The holder "tenant:team" has used 2 and holds 0 of 40.',
    'The member "u1" has used 2 and holds 0 of 5, from the budget for each member.',
    'The ancestor "tenant:club" has used 2 and holds 0 of 40, from the plan "small".',
    'The ancestor "tenant:league" has used 3 and holds 0 of 100, from the plan "pro".',
    'The mode is enforce.',
  ]);
  expect(await why('ask', 'team', 'u2')).toContain('"u2" has used 0 and holds 0 of 8, from its own member budget.');

  await call('set_override', { holder: 'tenant:league', feature: 'ai', limit: 30 });
  expect(await why('ask', 'club')).toContain(
    'The plan is "small", from its parent. The limit is 30, from the cap (in place of 40 from the plan) ' +
      'of the parent "tenant:league", which has it from an override.',
  );
});

test('a required subscription is explained in each mode', async () => {
  const { call, lastStep } = await explaining();
  const outcomes: string[] = [];
  for (const mode of ['off', 'log', 'enforce']) {
    await call('set_rollout', { mode });
    outcomes.push((await lastStep('premium')).outcome);
  }
  expect(outcomes).toEqual(['skipped', 'would_fail', 'failed']);
  await call('create_subscription', { holder: 'tenant:club', plan: 'pro' });
  expect(await lastStep('premium')).toEqual({
    step: 'subscription',
    outcome: 'passed',
    detail: '"tenant:club" has a subscription or a plan grant, itself or through an ancestor. The mode is enforce.',
  });
});
