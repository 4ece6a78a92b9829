import { describe, expect, test } from 'vitest';
import { pluck, SOON, start } from './support.js';

describe('tenants', () => {
  test('PutTenant keeps what is left out and clears what is empty', async () => {
    const { call, outcome, clock } = await start();
    await call('put_tenant', { id: 12, name: 'Rowing Club', time_zone: 'Europe/Berlin' });
    clock.advance(1000);
    const renamed = { id: '12', name: 'Rowers', child_count: 0, created_at: '2026-01-01T00:00:00Z' };
    expect(await call('put_tenant', { id: 12, name: 'Rowers' })).toEqual({ ...renamed, time_zone: 'Europe/Berlin' });
    await call('put_tenant', { id: 12, time_zone: '' });
    expect(await call('get_tenant', { id: 12 })).toEqual(renamed);

    expect(await outcome('get_tenant', { id: 13 })).toBe('not_found: there is no tenant "13"');
    expect(await outcome('put_tenant', {})).toBe('invalid_argument: id is required');
    expect(await outcome('put_tenant', { id: 1, time_zone: 'Mars' })).toMatch(/^invalid_argument: time_zone/);
    expect(await outcome('put_tenant', { id: 1, name: 'a\0' })).toMatch(/^invalid_argument: name .*NUL/);
    expect(await outcome('put_tenant', { id: 1, parent: 'nobody' })).toMatch(/^not_found/);
  });

  test('ListTenants filters by parent, and searches for text and not for a pattern', async () => {
    const { call, line } = await start();
    await line('league', 'club');
    await call('put_tenant', { id: 'solo', name: '100% Club' });
    expect(pluck(await call('list_tenants', { parent: 'league' }))).toEqual(['club']);
    expect(pluck(await call('list_tenants', { parent: '' }))).toEqual(['league', 'solo']);
    expect(pluck(await call('list_tenants', { query: 'CLUB' }))).toEqual(['club', 'solo']);
    expect(pluck(await call('list_tenants', { query: '%' }))).toEqual(['solo']);
  });

  test('a tree has 8 levels and no cycle, and its top caps and counts its bottom', async () => {
    const { call, outcome, line, use, usage } = await start();
    await line(...'12345678');
    expect(await outcome('put_tenant', { id: 9, parent: 8 })).toMatch(/^failed_precondition: .*8 levels/);
    for (const parent of [1, 2, 8]) {
      expect(await outcome('put_tenant', { id: 1, parent })).toMatch(/^failed_precondition: .*own ancestor/);
    }
    await call('set_override', { holder: 'tenant:1', feature: 'ai', limit: 7 });
    await use('8', 2);
    expect(await usage('8')).toMatchObject({ limit: 7, source: 'parent', used: 2 });
    expect(await usage('1')).toMatchObject({ used: 2 });
  });

  test('a parent changes only while there are no children and no usage, and brings its default plan', async () => {
    const { call, outcome, line, use } = await start();
    await line('north', 'club', 'team');
    await line('south');
    await call('put_plan', { owner: 'south', id: 'starter', default: true });
    expect(await outcome('put_tenant', { id: 'club', parent: 'south' })).toMatch(/^failed_precondition: .*children/);
    expect(await call('put_tenant', { id: 'team', parent: 'south' })).toMatchObject({ plan: 'starter' });

    await use('team', 1);
    expect(await outcome('put_tenant', { id: 'team', parent: '' })).toMatch(/^failed_precondition: .*usage/);
    expect(await outcome('put_tenant', { id: 'team', parent: 'south', name: 'Same parent' })).toBe('ok');
  });

  test('GetHolder tells the plan and the features of its kind, with no registration', async () => {
    const { call, outcome } = await start();
    await call('create_subscription', { holder: 'tenant:a', plan: 'pro' });
    const tenant = await call('get_holder', { holder: 'tenant:a' });
    expect(tenant).toMatchObject({ plan: 'pro', subscription_status: 'active' });
    expect(Object.keys(tenant.feature_usage)).toEqual(['ai', 'export', 'seats']);
    expect(Object.keys((await call('get_holder', { holder: 'principal:a' })).feature_usage)).toEqual(['notes']);
    expect(await call('get_holder', { holder: 'platform' })).toMatchObject({ holder: 'platform', plan: 'free' });
    expect(await outcome('get_holder', { holder: 'a' })).toMatch(/^invalid_argument: holder must be/);
  });
});

describe('tenant requests', () => {
  test('an approval makes the tenant and its subscription, and a request is decided once', async () => {
    const { call, outcome } = await start();
    await call('request_tenant', { id: 'yes', name: 'Rowers', requested_by: 'u1' });
    const { id: no } = await call('request_tenant', { name: 'Spam', requested_by: 'u2' });
    expect(await outcome('request_tenant', { id: 'yes', name: 'x', requested_by: 'x' })).toMatch(/^already_exists/);
    expect(await outcome('request_tenant', { requested_by: 'x' })).toBe('invalid_argument: name is required');

    const approved = await call('approve_tenant_request', { id: 'yes', tenant: 'rowers', plan: 'pro' });
    expect(approved).toMatchObject({ status: 'approved', tenant: 'rowers', decided_at: '2026-01-01T00:00:00Z' });
    expect(await call('get_tenant', { id: 'rowers' })).toMatchObject({ name: 'Rowers' });
    expect(await call('get_holder', { holder: 'tenant:rowers' })).toMatchObject({ subscription_status: 'active' });
    expect(await outcome('approve_tenant_request', { id: no, tenant: 'rowers' })).toMatch(/^already_exists/);
    expect(await call('reject_tenant_request', { id: no, reason: 'spam' })).toMatchObject({ reason: 'spam' });

    expect(await outcome('approve_tenant_request', { id: no, tenant: 'x' })).toMatch(/already rejected/);
    expect(await outcome('reject_tenant_request', { id: 'yes' })).toMatch(/^failed_precondition: .*already approved/);
    expect(await outcome('reject_tenant_request', { id: 'nope' })).toMatch(/^not_found/);
    expect(pluck(await call('list_tenant_requests', { status: 'rejected' }))).toEqual([no]);
    expect(pluck(await call('list_tenant_requests', { requested_by: 'u1' }))).toEqual(['yes']);
  });
});

describe('DeleteHolder', () => {
  const rowsNaming = (name: string) => `
    select table_name from information_schema.tables
    where table_schema = 'tollgate'
      and query_to_xml(format('select * from tollgate.%I', table_name), false, false, '')::text like '%${name}%'
    order by 1`;
  const KEPT = [{ table_name: 'audit_events' }, { table_name: 'changes' }];

  test("takes a tenant out of the records and the ledger, and keeps its parent's pooled count", async () => {
    const { call, outcome, line, use, usage, sql, another } = await start();
    const other = await another();
    const holder = 'tenant:doomed';
    await line('league', 'doomed');
    await call('put_plan', { owner: 'doomed', id: 'own' });
    await call('set_override', { holder, feature: 'seats', limit: 1 });
    await call('create_grant', { holder, feature: 'seats', limit: 2 });
    await call('set_member_budget', { tenant: 'doomed', feature: 'ai', limit: 9 });
    await call('set_rollout', { holder, mode: 'display' });
    await call('create_subscription', { id: 's', holder, plan: 'pro' });
    const { secret } = await call('create_token', { scope: 'tenant', tenant: 'doomed' });
    await use('doomed', 8);
    expect(await other.usage('doomed')).toMatchObject({ used: 8 });

    expect(await outcome('delete_holder', { holder: 'tenant:league' })).toMatch(/^failed_precondition: .*children/);
    expect(await outcome('delete_holder', { holder })).toMatch(/^failed_precondition: .*active subscription/);
    await call('force_cancel_subscription', { id: 's' });
    await call('delete_holder', { holder });

    expect(await sql(rowsNaming('doomed'))).toEqual(KEPT);
    expect(await outcome('list_tenants', {}, secret)).toMatch(/^unauthenticated/);
    const fresh = { used: 0, remaining: 10, mode: 'enforce', source: 'plan' };
    expect(await usage('doomed')).toMatchObject(fresh);
    await expect.poll(() => other.usage('doomed'), SOON).toMatchObject(fresh);
    expect(await other.usage('league')).toMatchObject({ used: 8 });
    expect((await call('list_usage_events')).events).toMatchObject([{ holder: 'deleted', amount: 8 }]);

    await use('doomed', 1);
    expect(pluck(await call('list_usage_events', { holder }), 'amount')).toEqual([1]);
    expect(await other.usage('doomed')).toMatchObject({ used: 1 });
  });

  test("takes a principal out of every tenant's history, and keeps the tenant's count", async () => {
    const { call, use, usage, sql } = await start();
    await call('set_member_budget', { tenant: 'club', principal: 'doomed', feature: 'ai', limit: 9 });
    await call('set_member_budget', { tenant: 'club', feature: 'ai', limit: 5 });
    await call('request_tenant', { name: 'Rowers', requested_by: 'doomed' });
    await use('club', 4, 'doomed');
    await call('consume', { principal: { id: 'doomed' }, feature: 'notes', amount: 5 });
    await call('delete_holder', { holder: 'principal:doomed' });

    expect(await sql(rowsNaming('doomed'))).toEqual(KEPT);
    expect(await usage('club', 'ai', 'doomed')).toMatchObject({ used: 4, remaining: 5 });
    expect(await usage('club', 'notes', 'doomed')).toMatchObject({ used: 0 });
  });
});
