import { Readable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { buildReport } from '../../src/authoring/report/build-report.js';
import type { Selection } from '../../src/authoring/report/log-tally.js';
import type { Note } from '../../src/authoring/report/model.js';
import { wholePeriods } from '../../src/authoring/report/whole-periods.js';
import { isNotable, toLogLine } from '../../src/telemetry/log-line.js';
import { Mask } from '../../src/telemetry/mask.js';
import { startTollgate, testClock } from '../support/tollgate.js';

const POLICY = `version: 1
features:
  ai: {type: count, reset: daily}
  seats: {type: count}
  pool: {type: count, pooled: true}
  credits: {type: balance, reset: daily, carry_over: 3}
  drafts: {type: count, holder: principal}
  export: {type: boolean}
plans:
  free: {limits: {ai: 3, seats: 2, pool: 3, credits: 2, drafts: 1}}
  pro: {limits: {ai: 10, export: true}}
default_plan: free
actions:
  ask: {uses: [ai]}
  think: {uses: {ai: 2}}
  invite: {uses: [seats]}
  draw: {uses: [pool]}
  spend: {uses: [credits]}
  draft: {uses: [drafts]}
  export: {uses: [export]}
  support: {requires_subscription: true}
roles:
  user: {grants: ['*']}
rules:
  - {name: no-bots, actions: [ask], deny_if: 'principal.id == "bot"', mode: log}
rollout: {mode: log}
`;

const codes = (of?: { notes: Note[] }) => of?.notes.map(({ code }) => code);
const reportOn = (lines: string[], selection?: Selection) =>
  buildReport([{ name: 'a.log', bytes: Readable.from([Buffer.from(lines.join('\n'))]) }], selection);

/** A real Tollgate, and the lines that it would write at either level. */
async function logging() {
  const clock = testClock('2026-03-01T12:00:00Z');
  const { call, services } = await startTollgate({ policy: POLICY, clock });
  const recorded = vi.spyOn(services.telemetry, 'record');
  const lines = (level: 'all' | 'notable' = 'all', mask?: Mask) =>
    recorded.mock.calls.flatMap(([each]) => (level === 'all' || isNotable(each) ? toLogLine(each, level, mask) : []));
  const send = (method: string, tenant: string | undefined, action: string | undefined, more = {}) =>
    call(method, { tenant, action, principal: { id: 'u1', roles: ['user'] }, ...more });
  const act = async (tenant: string, action: string, times = 1, consume = {}) => {
    for (let i = 0; i < times; i++) {
      if ((await send('decide', tenant, action)).allowed) await send('consume', tenant, action, consume);
    }
  };
  const rows = async (level?: 'all' | 'notable') => (await reportOn(lines(level))).features;
  return { call, clock, lines, send, act, rows, metrics: services.telemetry.metrics };
}

test('the smallest limits spare 95% and 99% of holders, at either level and in any order', async () => {
  const { act, send, lines, rows } = await logging();
  for (let i = 1; i <= 18; i++) await send('consume', `t${i}`, 'ask', { amount: 1 + (i % 3) });
  await act('busy', 'ask', 5);
  await act('busiest', 'think', 4);

  for (const level of ['all', 'notable'] as const) {
    expect(await rows(level)).toMatchObject([
      {
        holders: 20,
        limit: { min: 3, max: 3 },
        decides: { allowed: level === 'all' ? 4 : null, would_deny: 5, denied: 0 },
        would_block: {
          calls: 5,
          reasons: { limit_exceeded: 5 },
          holders: [
            { holder: 'tenant:busiest', calls: 3 },
            { holder: 'tenant:busy', calls: 2 },
          ],
        },
        usage: { periods: 'partial', samples: 20, min: 1, p50: 2, p90: 3, p95: 5, max: 8 },
        limit_to_spare: { holders: 20, p95: 5, p99: 8 },
      },
    ]);
  }
  expect(await reportOn(lines().reverse())).toEqual(await reportOn(lines()));
  expect(codes(await reportOn(lines('notable')))).toEqual(['level_notable']);
  const mixed = await reportOn([...lines().slice(0, 9), ...lines('notable').slice(9)]);
  expect([codes(mixed), mixed.features[0]?.decides.allowed]).toEqual([['mixed_levels'], null]);
});

test('an action counts once, and a Consume only if it is strict and has no Decide', async () => {
  const { act, send, rows } = await logging();
  await act('both', 'ask', 5, { strict: true });
  for (let i = 0; i < 4; i++) {
    await send('consume', 'strict', 'ask', { strict: true, idempotency_key: `k${i}` });
    await send('consume', 'strict', 'ask', { strict: true, idempotency_key: `k${i}` });
    await send('consume', 'plain', 'ask');
    await send('decide', 'by-feature', 'ask');
    await send('consume', 'by-feature', undefined, { feature: 'ai', strict: true });
  }
  const [row] = await rows();
  expect(row?.would_block.holders.map(({ holder, calls }) => `${holder} ${calls}`)).toEqual([
    'tenant:both 2',
    'tenant:by-feature 1',
    'tenant:strict 1',
  ]);
  expect(row?.consumes).toEqual({ allowed: 12, would_deny: 5, denied: 0 });
});

test('reservations count once, and a refund frees room without hiding the peak', async () => {
  const { send, rows } = await logging();
  await send('decide', 't', 'ask', { amount: 2, reserve: true, idempotency_key: 'a' });
  await send('decide', 't', 'ask', { amount: 3, reserve: true, idempotency_key: 'b' });
  await send('consume', 't', 'ask', { amount: 2, idempotency_key: 'a' });
  await send('release', 't', 'ask', { idempotency_key: 'b' });
  await send('refund', 't', undefined, { feature: 'ai', amount: 2 });
  await send('consume', 't', 'ask');
  expect(await rows()).toMatchObject([{ would_block: { calls: 1 }, usage: { max: 2 }, limit_to_spare: { p99: 5 } }]);
});

test('a stock that the app counts needs the level all', async () => {
  const { send, rows } = await logging();
  for (const seats of [0, 1, 6]) await send('decide', `t${seats}`, 'invite', { current_usage: { seats } });
  expect(await rows()).toMatchObject([
    { holders: 3, usage: { periods: 'stock', p50: 1, max: 6 }, limit_to_spare: { p95: 7 }, notes: [] },
  ]);
  expect(await rows('notable')).toMatchObject([
    {
      holders: null,
      usage: null,
      limit_to_spare: null,
      would_block: { calls: 1 },
      notes: [{ code: 'needs_level_all' }],
    },
  ]);
});

test('enforcement hides only the limits that depend on the holders it stopped', async () => {
  const { call, send, act, rows } = await logging();
  await call('set_rollout', { mode: 'enforce' });
  for (let i = 1; i <= 19; i++) await send('consume', `t${i}`, 'ask', { amount: 2 });
  await act('busy', 'ask', 5);
  const [row] = await rows();
  expect(row).toMatchObject({
    blocked: { calls: 2 },
    would_block: { calls: 0 },
    limit_to_spare: { p95: 2, p99: null },
  });
  expect(codes(row)).toContain('capped_by_enforce');
});

test('plans, trees, budgets and rules are told apart, and the counts are those of the metrics', async () => {
  const { call, send, act, lines, metrics } = await logging();
  await act('grows', 'ask', 4);
  await call('create_subscription', { holder: 'tenant:grows', plan: 'pro' });
  await act('grows', 'ask', 2);
  await call('put_tenant', { id: 'league' });
  for (const id of ['a', 'b', 'own']) await call('put_tenant', { id, parent: 'league' });
  await call('put_plan', { owner: 'league', id: 'small', limits: { ai: 1 } });
  await call('assign_plan', { tenant: 'own', plan: 'small' });
  await act('own', 'ask', 2);
  for (const id of ['a', 'b']) await act(id, 'draw', 2);
  await call('set_member_budget', { tenant: 'team', feature: 'ai', limit: 1 });
  await act('team', 'ask', 2);
  await call('set_override', { holder: 'tenant:vip', feature: 'ai', limit: 100 });
  await send('consume', 'vip', 'ask', { amount: 90 });
  await act('team', 'export');
  await act('team', 'support', 2, { strict: true });
  await send('decide', 'other', 'ask', { principal: { id: 'bot', roles: ['user'] } });
  await send('decide', undefined, 'invite');

  const { features, other, would_deny } = await reportOn(lines());
  expect(features.map((row) => [row.feature, row.plan, row.would_block.reasons, row.limit_to_spare?.p99])).toEqual([
    ['ai', 'custom', { limit_exceeded: 1 }, 2],
    ['ai', 'free', { limit_exceeded: 1, member_limit_exceeded: 1 }, 4],
    ['ai', 'pro', {}, 6],
    ['export', 'free', { feature_disabled: 1 }, undefined],
    ['pool', 'free', { parent_limit_exceeded: 1 }, undefined],
    ['seats', 'none', { tenant_required: 1 }, undefined],
  ]);
  expect(codes(features[1])).toEqual(['partial_periods', 'limit_not_from_plan', 'other_limits']);
  expect(other).toMatchObject([
    { action: 'ask', rule: 'no-bots', would_block: { calls: 1, holders: [{ holder: 'tenant:other' }] } },
    { action: 'support', reason: 'no_subscription', would_block: { calls: 2 } },
  ]);

  const samples = (await metrics.render()).split('\n');
  const sum = (...parts: string[]) =>
    samples
      .filter((line) => [...parts, 'result="would_deny"'].every((part) => line.includes(part)))
      .reduce((total, line) => total + Number(line.split(' ').at(-1)), 0);
  expect([would_deny.decides, sum('decisions_total')]).toEqual([9, 9]);
  for (const { feature, plan, decides, consumes } of features) {
    const labels = ['feature_checks_total', `feature="${feature}"`, `plan="${plan}"`];
    expect(decides.would_deny).toBe(sum(...labels, 'method="decide"'));
    expect(consumes.would_deny).toBe(sum(...labels, 'method="consume"'));
  }
});

test('the spread keeps to whole periods, while the limits cover every call selected', async () => {
  const { send, clock, lines } = await logging();
  for (const amount of [9, 4, 6, 1]) {
    await send('consume', 't', 'ask', { amount });
    await send('consume', 't', 'spend');
    clock.advance(24 * 3_600_000);
  }
  const [ai, credits] = (await reportOn(lines())).features;
  expect(ai).toMatchObject({ usage: { periods: 'whole', samples: 2, min: 4, max: 6 }, limit_to_spare: { p95: 9 } });
  expect(codes(ai)).toEqual(['consumed_unchecked']);
  expect(codes(credits)).toEqual(['limit_varies']);

  const day = { since: Date.parse('2026-03-02T12:00Z'), until: Date.parse('2026-03-03T12:00Z'), features: ['ai'] };
  expect((await reportOn(lines(), day)).features).toMatchObject([{ limit_to_spare: { p95: 4 } }]);
  await expect(reportOn(lines(), { features: ['a1'] })).rejects.toThrow('"a1"; the log has ai, credits');
  await expect(reportOn(lines(), { until: 0 })).rejects.toThrow('the log runs from 2026-03-01T12:00:00.000Z');
  await expect(reportOn(['listening'])).rejects.toThrow('found no line of the decision log in 1 line');
});

test('masked holders and degraded answers give no figures', async () => {
  const { act, lines } = await logging();
  await act('t', 'draft', 2);
  expect((await reportOn(lines('all', new Mask(['principal.id'])))).features).toMatchObject([
    { holders: null, usage: null, would_block: { calls: 1, holders: [] }, notes: [{ code: 'holders_masked' }] },
  ]);
  const degraded = lines().map((line) => JSON.stringify({ ...JSON.parse(line), degraded: true }));
  expect((await reportOn(degraded)).features).toMatchObject([
    { usage: null, limit_to_spare: null, notes: [{ code: 'degraded' }] },
  ]);
});

test.each([
  ['2026-03-10T05Z', true],
  ['2026-03-10', true],
  ['2026-03-01', false],
  ['2026-W11', true],
  ['2026-03', false],
  ['2026', false],
  ['weekly@2026-03-01T00:00:00.000Z', true],
  ['monthly@2026-03-01T00:00:00.000Z', false],
  ['all', false],
])('a log of 1 to 20 March covers %s: %s', (id, isWhole) => {
  const log = { start: Date.parse('2026-03-01'), end: Date.parse('2026-03-20') };
  expect(wholePeriods([id], log)).toEqual(isWhole ? [id] : []);
});
