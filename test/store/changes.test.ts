// Every sidecar follows its own ledger, whatever is announced.
import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { transact } from '../../src/store/postgres/change.js';
import { MEMBER_BUDGETS } from '../../src/store/postgres/tables.js';
import { POLICY, pluck, SOON, start } from '../admin/support.js';
import { copyOf, cutOff, failOver } from '../support/database-faults.js';
import type { Json } from '../support/grpc-client.js';
import { freshStores, startTollgate } from '../support/tollgate.js';

const override = ({ call }: Json, tenant: string, limit: number) =>
  call('set_override', { holder: `tenant:${tenant}`, feature: 'ai', limit });
const limits = ({ usage }: Json, ...tenants: string[]) =>
  Promise.all(tenants.map(async (tenant) => (await usage(tenant)).limit));

function redisOf({ redisUrl }: Json) {
  const redis = new Redis(redisUrl);
  onTestFinished(() => redis.disconnect());
  return redis;
}

async function overhear(stores: Json): Promise<Json[]> {
  const heard: Json[] = [];
  const redis = redisOf(stores).on('message', (_, text) => heard.push(JSON.parse(text)));
  await redis.subscribe(`${stores.redisPrefix}:changes`);
  return heard;
}

/** Publishes the messages again and again, until the test ends. */
function keepSaying(stores: Json, ...messages: string[]) {
  const redis = redisOf(stores);
  const say = () => Promise.all(messages.map((text) => redis.publish(`${stores.redisPrefix}:changes`, text)));
  const timer = setInterval(() => void say().catch(() => {}), 50);
  onTestFinished(() => clearInterval(timer));
}

/** A change whose announcement is lost, written as by an admin server that knows only revisions. */
const overrideSilently = ({ sql }: Json, tenant: string, limit: number) =>
  sql(`insert into tollgate.overrides values ('tenant:${tenant}', 'ai', '${limit}');
    update tollgate.revision set revision = revision + 1;
    insert into tollgate.changes select revision, '["tenant:${tenant}"]', false from tollgate.revision`);

describe('a sidecar follows its own ledger', () => {
  test('after a failover to a copy that has used the same revisions for other changes', async () => {
    const first = await start();
    const second = await first.another();
    const copy = await copyOf(first.stores.databaseUrl);
    await expect.poll(() => override(first, 'lost', 999), SOON).toBeDefined();
    const promoted = await start({ stores: { ...first.stores, databaseUrl: copy, redisPrefix: randomUUID() } });
    await override(promoted, 'paying', 500);
    await promoted.close();
    for (const each of [first, second])
      await expect.poll(() => limits(each, 'lost', 'paying'), SOON).toEqual([999, 10]);

    await failOver(first.stores.databaseUrl, copy);
    for (const each of [first, second])
      await expect.poll(() => limits(each, 'lost', 'paying'), SOON).toEqual([10, 500]);
  });

  test('after its records are put back in place, and the revision is used again', async () => {
    const tollgate = await start();
    await override(tollgate, 'lost', 999);
    expect(await limits(tollgate, 'lost')).toEqual([999]);
    await tollgate.sql(`update tollgate.overrides set holder = 'tenant:other';
      update tollgate.changes set holders = '["tenant:other"]'; update tollgate.revision set revision = revision`);
    await expect.poll(() => limits(tollgate, 'lost'), SOON).toEqual([10]);
  });

  test.each([
    ['repeated', (said: Json) => [{ ...said, speaker: '0' }]],
    ['foreign', () => [{ revision: 1, holders: ['tenant:b'], settings: false, speaker: '0' }]],
    ['malformed', () => [{ revision: 1, holders: 7 }, { speaker: '0' }, { step: { to: null } }, null]],
  ])('while %s announcements keep coming, and the true one is lost', async (_, noiseAfter) => {
    const tollgate = await start();
    const heard = await overhear(tollgate.stores);
    await expect.poll(() => heard.length, SOON).toBeGreaterThan(0);
    expect(await limits(tollgate, 'a')).toEqual([10]);
    keepSaying(tollgate.stores, ...noiseAfter(heard[0]).map((each) => JSON.stringify(each)));
    await expect.poll(() => heard.filter((each) => each?.speaker === '0').length, SOON).toBeGreaterThan(1);

    await overrideSilently(tollgate, 'a', 77);
    await expect.poll(() => limits(tollgate, 'a'), SOON).toEqual([77]);
  });

  test('beside another deployment on the same channel', async () => {
    const ours = await start();
    const { redisUrl, redisPrefix } = ours.stores;
    const theirs = await start({ stores: await freshStores({ redisUrl: `${redisUrl}/1`, redisPrefix }) });
    expect([await limits(ours, 'a'), await limits(theirs, 'b')]).toEqual([[10], [10]]);
    await override(theirs, 'x', 1);
    await override(ours, 'y', 1);
    await override(theirs, 'z', 1);
    await overrideSilently(ours, 'a', 77);
    await overrideSilently(theirs, 'b', 88);
    await expect.poll(async () => [await limits(ours, 'a'), await limits(theirs, 'b')], SOON).toEqual([[77], [88]]);
    expect(ours.services.holders.peek('tenant:a')).toBeDefined();
  });
});

describe('the kill switch', () => {
  test('does not wait for a long change, is audited, and gets its revision afterwards', async () => {
    const admin = await start({ stores: await freshStores() });
    const other = await admin.another();
    const heard = await overhear(admin.stores);
    const blocker = new pg.Client(admin.stores.databaseUrl);
    await blocker.connect();
    onTestFinished(() => blocker.end());
    await blocker.query('begin; select from tollgate.revision for update');
    const waiting = admin.outcome('put_tenant', { id: 'a' });

    const switching = admin.outcome('set_enforcement', { enabled: false });
    await expect.poll(async () => (await other.usage('t')).mode, SOON).toBe('display');
    expect(await switching).toBe('ok');
    expect(pluck(await admin.call('list_audit_events'), 'method')).toEqual(['set_enforcement']);
    // What a sidecar that goes by revisions alone acts on, without taking it for the next revision.
    await expect.poll(() => heard.find(({ settings }) => settings)?.revision, SOON).toBeGreaterThan(2);

    await blocker.query('commit');
    expect(await waiting).toBe('ok');
    await expect.poll(() => admin.sql('select from tollgate.changes where settings'), SOON).toHaveLength(1);
  });

  test('and runtime modes hold for a sidecar that starts while Postgres is away, also after a flush', async () => {
    const { call, stores } = await start();
    await call('set_rollout', { feature: 'seats', mode: 'log' });
    await call('set_enforcement', { enabled: false });
    await cutOff(stores.databaseUrl);
    const cold = () => startTollgate({ policy: POLICY, stores: { ...stores, migrate: false } });
    const modesOn = async ({ call }: Json) => {
      const ask = (action: string) => call('decide', { tenant: 't', principal: { id: 'u' }, action });
      const [ai, seats] = [await ask('ask'), await ask('invite')];
      return [ai.allowed, ai.feature_usage.ai.mode, seats.allowed, seats.feature_usage.seats.mode];
    };
    expect(await modesOn(await cold())).toEqual([true, 'display', true, 'log']);

    await redisOf(stores).del(`${stores.redisPrefix}:modes`);
    const later = await cold();
    await expect.poll(() => modesOn(later), SOON).toEqual([true, 'display', true, 'log']);
  });

  test('is copied to Redis anew when the ledger has gone back', async () => {
    const { call, stores } = await start();
    const copy = await copyOf(stores.databaseUrl);
    await expect.poll(() => call('set_enforcement', { enabled: false }), SOON).toBeDefined();
    const redis = redisOf(stores);
    const copied = async () => JSON.parse((await redis.get(`${stores.redisPrefix}:modes`)) ?? '{}').isEnforcing;
    await expect.poll(copied, SOON).toBe(false);
    await failOver(stores.databaseUrl, copy);
    await expect.poll(copied, SOON).toBe(true);
  });
});

test('records that are deleted together are each audited, and their holders reloaded', async () => {
  const { call, services, clock } = await start();
  for (const [tenant, principal] of ['au', 'bu', 'bv'])
    await call('set_member_budget', { tenant, principal, feature: 'ai', limit: 1 });
  const deleteAll = (where: object) =>
    transact(services.stores.database.patient, clock, { actor: 'admin', method: 'forget' }, (change) =>
      change.deleteAll(MEMBER_BUDGETS, where),
    );
  await expect(deleteAll({ principal: undefined })).rejects.toThrow('every member_budget');

  expect((await deleteAll({ principal: 'u' })).invalidation?.holders).toEqual(['tenant:a', 'tenant:b']);
  expect(pluck(await call('list_member_budgets'), 'principal')).toEqual(['v']);
  const { events } = await call('list_audit_events', { page_size: 2 });
  expect(events.map(({ holder, before, after }: Json) => [holder, before, after])).toEqual(
    ['b', 'a'].map((tenant) => [`tenant:${tenant}`, { tenant, principal: 'u', feature: 'ai', limit: 1 }, undefined]),
  );
});
