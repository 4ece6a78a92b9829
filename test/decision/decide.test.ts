import { expect, test } from 'vitest';
import { ask, start, u1 } from './support.js';

const staff = { principal: { id: 'sam', platform_roles: ['staff'] }, tenant: 'club' };

test('explain names the plan, the source of the limit and the counts', async () => {
  const { call, use } = await start();
  await use('club', 9);
  await call('set_rollout', { feature: 'boards', mode: 'off' });
  const create = { ...u1, action: 'create' };
  const { trace, message } = await call('decide', { ...create, explain: true });
  expect(message).toBe('"tenant:club" has 1 of "ai" left, and this needs 2');
  expect(trace.slice(-2)).toEqual([
    {
      step: 'quota',
      feature: 'ai',
      outcome: 'failed',
      detail:
        `${message}. The plan is "free", from the default. The limit is 10, from the plan. ` +
        'The holder "tenant:club" has used 9 and holds 0 of 10. The mode is enforce.',
    },
    { step: 'quota', feature: 'boards', outcome: 'skipped', detail: 'Its mode is off.' },
  ]);
  expect(await call('decide', create)).toMatchObject({ trace: [] });
});

test('current_usage stands in for the count in one call, also against holds', async () => {
  const { call, outcome, usage } = await start();
  const create = (boards: number, more = {}) =>
    call('decide', { ...u1, action: 'create', current_usage: { boards }, ...more });
  expect(await create(2)).toMatchObject({
    reason: 'limit_exceeded',
    http_status: 402,
    feature_usage: { ai: { allowed: true }, boards: { used: 2, remaining: 0 } },
  });
  expect(await create(1, { reserve: true, idempotency_key: 'a' })).toMatchObject({ allowed: true });
  expect(await create(1, { reserve: true, idempotency_key: 'b' })).toMatchObject({ allowed: false });
  expect(await usage('club', 'boards')).toMatchObject({ used: 0, held: 1 });
  expect(await usage('club', 'ai')).toMatchObject({ held: 2 });
  expect(await outcome('decide', { ...ask, current_usage: { x: 1 } })).toBe('invalid_argument: unknown feature "x"');
  expect(await outcome('decide', { ...ask, current_usage: { ai: -1 } })).toMatch(/^invalid_argument: current_usage/);
});

test('a quota bypass skips the tenant, the plan and the limit, and Consume still counts', async () => {
  const { call } = await start();
  const request = { ...staff, action: 'ask', amount: 11 };
  const { trace, ...decision } = await call('decide', { ...request, tenant: '', explain: true });
  expect(decision).toMatchObject({ allowed: true, feature_usage: {} });
  expect(trace.at(-1)).toMatchObject({ step: 'quota', outcome: 'skipped' });
  expect(await call('decide', { ...staff, action: 'premium' })).toMatchObject({ allowed: true });
  expect(await call('consume', { ...request, strict: true })).toMatchObject({
    consumed: true,
    feature_usage: { ai: { used: 11, allowed: false } },
  });
  expect((await call('get_entitlements', staff)).capabilities.ask).toEqual({ allowed: true, reason: 'allowed' });
  expect((await call('get_entitlements', u1)).capabilities).toMatchObject({
    ask: { reason: 'limit_exceeded' },
    moderate: { reason: 'capability_missing' },
    premium: { reason: 'no_subscription' },
    stream: { allowed: true },
  });
});

test("requires_subscription follows the mode, and an ancestor's plan grant meets it", async () => {
  const { call, line } = await start();
  const answer = async (method: string, fields = {}) => {
    const { reason, would_deny } = await call(method, { ...u1, action: 'premium', ...fields });
    return would_deny ? `would be ${would_deny}` : reason;
  };
  for (const mode of ['off', 'log', 'display', 'enforce']) {
    const expected = (reason: string) => ({ off: 'allowed', enforce: reason })[mode] ?? `would be ${reason}`;
    await call('set_rollout', { mode });
    expect(await answer('decide'), mode).toBe(expected('no_subscription'));
    expect(await answer('decide', { tenant: '' }), mode).toBe(expected('tenant_required'));
    expect(await answer('consume', { strict: true }), mode).toBe(expected('no_subscription'));
    expect(await answer('decide', { action: 'moderate' }), mode).toBe('capability_missing');
  }
  await line('league', 'club');
  await call('create_grant', { holder: 'tenant:league', plan: 'free' });
  expect(await answer('decide')).toBe('allowed');
});

test('a batch answers in order, its reservations compete in order, and a bad item fails alone', async () => {
  const { call, outcome } = await start();
  const reserve = (idempotency_key: string, amount: number) => ({ ...ask, reserve: true, idempotency_key, amount });
  const checks = [
    ask,
    { ...ask, amount: -1 },
    reserve('a', 6),
    reserve('b', 6),
    reserve('a', 1),
    { ...ask, tenant: '\0' },
    { ...ask, reserve: true },
    {},
    reserve('c', 4),
  ];
  const { decisions } = await call('decide_batch', { checks });
  expect(decisions).toMatchObject([
    { allowed: true, feature_usage: { ai: { held: 0 } } },
    { allowed: false, error: { code: 'invalid_argument', message: 'amount must not be negative' } },
    { allowed: true },
    { allowed: false, reason: 'limit_exceeded' },
    { allowed: false, error: { code: 'already_exists' }, http_status: 409 },
    { allowed: false, error: { message: 'tenant must not contain a NUL character' } },
    { allowed: false, error: { message: 'idempotency_key is required to reserve' } },
    { allowed: false, reason: 'unknown_action' },
    { allowed: true, feature_usage: { ai: { held: 10 } } },
  ]);
  expect((await call('decide_batch', { checks: Array(1000).fill(ask) })).decisions).toHaveLength(1000);
  expect(await outcome('decide_batch', { checks: Array(1001).fill(ask) })).toMatch(/^invalid_argument: checks/);
});
