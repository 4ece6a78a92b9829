import { expect, test } from 'vitest';
import { pluck } from '../admin/support.js';
import { ask, start, u1 } from './support.js';

const MAX = Number.MAX_SAFE_INTEGER;

test('Consume needs a known target, and without a tenant counts nothing in any mode', async () => {
  const { call, outcome } = await start();
  for (const target of [{}, { action: 'x' }, { feature: 'x' }, { action: 'ask', feature: 'ai' }]) {
    for (const method of ['consume', 'release', 'refund']) {
      expect(await outcome(method, { ...u1, ...target, idempotency_key: 'k' })).toMatch(/^invalid_argument/);
    }
  }
  for (const mode of ['enforce', 'display', 'log']) {
    await call('set_rollout', { mode });
    expect(await call('consume', { ...ask, tenant: '' })).toMatchObject({ consumed: false, reason: 'tenant_required' });
  }
  expect(await outcome('refund', { feature: 'ai' })).toMatch(/^invalid_argument: .*needs a tenant/);
  expect(pluck(await call('list_usage_events'))).toEqual([]);
});

test('a key counts once, belongs to its holder and to one request, and outlives a refusal', async () => {
  const { call, outcome, usage } = await start();
  const keyed = { ...ask, idempotency_key: 'k', amount: 6, strict: true };
  expect(await call('consume', { ...keyed, amount: 11 })).toMatchObject({ consumed: false, http_status: 429 });
  expect(await call('consume', keyed)).toMatchObject({ consumed: true, duplicate: false });
  expect(await call('consume', keyed)).toMatchObject({ consumed: true, duplicate: true, reason: 'allowed' });
  const others = [{ amount: 1 }, { principal: { id: 'u2' } }, { action: 'moderate' }, { action: '', feature: 'ai' }];
  for (const other of others) expect(await outcome('consume', { ...keyed, ...other })).toMatch(/^already_exists/);
  expect(await outcome('decide', { ...ask, idempotency_key: 'k', amount: 6, reserve: true })).toMatch(
    /^already_exists/,
  );
  expect(await call('consume', { ...keyed, tenant: 'other' })).toMatchObject({ duplicate: false });

  const refund = { ...u1, feature: 'ai', idempotency_key: 'k' };
  expect(await call('refund', refund)).toMatchObject({ duplicate: false });
  expect(await call('refund', refund)).toMatchObject({ duplicate: true });
  expect(await outcome('refund', { ...refund, amount: 2 })).toMatch(/^already_exists/);
  expect(await usage('club')).toMatchObject({ used: 5 });
});

test('a hold is repeated, released, lapses, and is swapped for the real amount', async () => {
  const { call, outcome, usage, clock } = await start();
  const keyed = { ...ask, idempotency_key: 'k' };
  const reserve = { ...keyed, reserve: true, amount: 10 };
  const holding = { allowed: true, feature_usage: { ai: { held: 10, remaining: 0 } } };
  expect(await call('decide', reserve)).toMatchObject(holding);
  expect(await call('decide', reserve)).toMatchObject(holding);
  expect(await outcome('release', { ...keyed, principal: { id: 'u2' } })).toMatch(/^already_exists/);
  const byFeature = { ...u1, feature: 'ai', idempotency_key: 'k' };
  expect(await call('release', byFeature)).toMatchObject({ released: true, feature_usage: { ai: { held: 0 } } });
  expect(await call('release', keyed)).toMatchObject({ released: false });

  await call('decide', reserve);
  clock.advance(59_999);
  expect(await usage('club')).toMatchObject({ held: 10 });
  clock.advance(1);
  expect(await usage('club')).toMatchObject({ held: 0 });
  expect(await call('consume', { ...keyed, amount: 3 })).toMatchObject({ feature_usage: { ai: { used: 3, held: 0 } } });
  for (const reserve_seconds of [0, 86_401]) {
    expect(await outcome('decide', { ...reserve, reserve_seconds })).toMatch(/^invalid_argument: reserve_seconds/);
  }
});

test('a refund by action frees stocks only, and one by feature credits the period of used_at', async () => {
  const { call, usage, clock } = await start();
  const create = { ...u1, action: 'create' };
  await call('consume', create);
  expect(await call('refund', { ...create, amount: 5 })).toMatchObject({
    feature_usage: { ai: { used: 2 }, boards: { used: 0 } },
  });
  clock.set('2026-02-01T00:00:00Z');
  await call('consume', ask);
  await call('refund', { ...u1, feature: 'ai', used_at: '2026-01-31T23:59:59Z' });
  expect(await usage('club')).toMatchObject({ used: 1 });
  const [latest] = (await call('list_usage_events')).events;
  expect(latest).toMatchObject({ kind: 'refund', amount: -1, period: '2026-01' });
});

test('an amount of 0 fits a full quota and settles a hold for nothing', async () => {
  const { call, use } = await start();
  await call('decide', { ...ask, reserve: true, idempotency_key: 'k' });
  await use('club', 9);
  expect(await call('decide', { ...ask, amount: 0 })).toMatchObject({ allowed: true });
  expect(await call('consume', { ...ask, amount: 0, strict: true, idempotency_key: 'k' })).toMatchObject({
    consumed: true,
    feature_usage: { ai: { used: 9, held: 0, remaining: 1 } },
  });
});

test('counts are exact up to 2^53 - 1, and go no further', async () => {
  const { call, outcome, usage } = await start();
  const stream = (amount: number, more = {}) => ({ ...u1, action: 'stream', amount, ...more });
  await call('set_override', { holder: 'tenant:club', feature: 'bytes', limit: MAX });
  await call('consume', stream(MAX - 2));
  expect(await call('decide', stream(3))).toMatchObject({ allowed: false, feature_usage: { bytes: { remaining: 2 } } });
  expect(await call('consume', stream(2, { strict: true }))).toMatchObject({ feature_usage: { bytes: { used: MAX } } });
  expect(await outcome('consume', stream(1))).toBe('invalid_argument: amount would take the count above 2^53 - 1');
  expect(await outcome('decide', { ...u1, action: 'create', amount: MAX })).toMatch(/^invalid_argument: amount times/);
  expect(pluck(await call('list_usage_events'), 'amount')).toEqual([2, MAX - 2]);
  await call('refund', stream(MAX - 1));
  expect(await usage('club', 'bytes')).toMatchObject({ used: 1, remaining: MAX - 1 });

  const reserve = (idempotency_key: string) => stream(MAX, { tenant: 'other', reserve: true, idempotency_key });
  expect(await call('decide', reserve('a'))).toMatchObject({ feature_usage: { bytes: { held: MAX } } });
  expect(await outcome('decide', reserve('b'))).toMatch(/^invalid_argument: amount would/);
});
