import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { pluck, SOON, start } from './support.js';

const SIX = [0, 1, 2, 3, 4, 5];
const codes = (outcomes: string[]) => outcomes.map((outcome) => outcome.split(':')[0]).sort();
const ONE_WINS = [...Array(5).fill('failed_precondition'), 'ok'];

async function pair() {
  const first = await start();
  const second = await first.another();
  return { first, second, either: (i: number) => (i % 2 ? first : second) };
}

test('a change to a parent, a plan, a rollout and the kill switch reach the other sidecar', async () => {
  const { first, second } = await pair();
  await first.line('league', 'club', 'team');
  await first.call('put_plan', { owner: 'league', id: 'p', limits: { ai: 8 } });
  expect(await second.usage('team')).toMatchObject({ limit: 10, mode: 'enforce' });

  const changes: [string, object, object][] = [
    ['set_plan_limit', { plan: 'free', feature: 'ai', limit: 9 }, { limit: 9 }],
    ['assign_plan', { tenant: 'club', plan: 'p' }, { limit: 8 }],
    ['put_plan', { owner: 'league', id: 'p', limits: { ai: 7 } }, { limit: 7 }],
    ['set_override', { holder: 'tenant:league', feature: 'ai', limit: 6 }, { limit: 6 }],
    ['set_usage', { holder: 'tenant:team', feature: 'ai', used: 5 }, { used: 5 }],
    ['set_enforcement', { enabled: false }, { mode: 'display' }],
    ['set_rollout', { feature: 'ai', mode: 'log' }, { mode: 'log' }],
  ];
  for (const [method, request, effect] of changes) {
    await first.call(method, request);
    expect(await first.usage('team'), method).toMatchObject(effect);
    await expect.poll(() => second.usage('team'), { ...SOON, message: method }).toMatchObject(effect);
  }
});

test('calls at once leave one operative subscription', async () => {
  const { first, either } = await pair();
  const atOnce = (fields: object) =>
    Promise.all(
      SIX.map((i) => either(i).outcome('create_subscription', { holder: 'tenant:a', plan: 'pro', ...fields })),
    );
  expect(codes(await atOnce({}))).toEqual(ONE_WINS);
  const outcomes = await Promise.all([atOnce({ replace: true }), atOnce({ status: 'pending' })]);
  expect(outcomes.flat()).toEqual(Array(12).fill('ok'));
  const statuses = pluck(await first.call('list_subscriptions'), 'status');
  expect(statuses.filter((status) => status !== 'expired').sort()).toEqual(['active', 'pending']);
});

test('calls at once leave one default plan, and no cycle', async () => {
  const { first, either } = await pair();
  for (const owner of ['', 'league']) {
    await Promise.all(SIX.map((i) => either(i).call('put_plan', { owner, id: i, default: true })));
    expect(pluck(await first.call('list_plans', { owner }), 'default').filter(Boolean)).toHaveLength(1);
  }

  for (const round of SIX) {
    const ids = [`a${round}`, `b${round}`];
    for (const id of ids) await first.line(id);
    const outcomes = await Promise.all(ids.map((id, i) => either(i).outcome('put_tenant', { id, parent: ids[1 - i] })));
    expect(codes(outcomes)).toEqual(['failed_precondition', 'ok']);
  }
});

test('the database itself refuses a second running subscription and a second default plan', async () => {
  const { call, sql } = await start();
  await call('create_subscription', { holder: 'tenant:a', plan: 'pro' });
  await call('put_plan', { id: 'p', default: true });
  const copy = (table: string, changes: object) =>
    sql(`insert into tollgate.${table} select (jsonb_populate_record(t, $1)).* from tollgate.${table} t`, [changes]);
  for (const status of ['trialing', 'active', 'past_due']) {
    await expect(copy('subscriptions', { id: 'x', status })).rejects.toThrow('one_running_subscription');
  }
  await expect(copy('plans', { id: 'x' })).rejects.toThrow('one_default_plan');
});

test('changes that wait for their turn leave connections for decisions', async () => {
  const { outcome, call, sql, stores } = await start();
  const blocker = new pg.Client(stores.databaseUrl);
  await blocker.connect();
  onTestFinished(() => blocker.end());
  await blocker.query('begin; select from tollgate.revision for update');
  const changes = Promise.all(SIX.map((id) => outcome('put_tenant', { id })));
  const waiting = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await expect.poll(() => sql(waiting), SOON).not.toHaveLength(0);

  const decision = await call('decide', { principal: { id: 'u1' }, tenant: 'new', action: 'ask' });
  await blocker.query('commit');
  expect(decision).toMatchObject({ allowed: true, degraded: false });
  expect(await changes).toEqual(Array(6).fill('ok'));
});
