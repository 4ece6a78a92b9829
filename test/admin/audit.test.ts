import { expect, test } from 'vitest';
import { pluck, start } from './support.js';

const holder = 'tenant:club';

test('the trail has who changed what, with the value before and after', async () => {
  const { call, line } = await start();
  const key = { holder, feature: 'ai' };
  for (const limit of [1, 2, 2]) await call('set_override', { ...key, limit });
  await call('delete_override', key);
  const common = { id: expect.any(String), at: '2026-01-01T00:00:00Z', actor: 'admin', record: 'override', holder };
  expect((await call('list_audit_events', { holder })).events).toEqual([
    { ...common, method: 'delete_override', before: { ...key, limit: 2 } },
    { ...common, method: 'set_override', before: { ...key, limit: 1 }, after: { ...key, limit: 2 } },
    { ...common, method: 'set_override', after: { ...key, limit: 1 } },
  ]);

  await call('set_usage', { ...key, used: 4 });
  const [counted] = (await call('list_audit_events', { method: 'set_usage' })).events;
  expect(counted).toMatchObject({ before: { used: 0 }, after: { used: 4 } });

  await line('club');
  const { secret } = await call('create_token', { id: 'theirs', scope: 'tenant', tenant: 'club' });
  await call('put_plan', { owner: 'club', id: 'p' }, secret);
  expect(pluck(await call('list_audit_events', { actor: 'token:theirs' }), 'method')).toEqual(['put_plan']);
});

test('a change that is refused halfway leaves no record and no event', async () => {
  const { call, outcome } = await start();
  await call('request_tenant', { id: 'r', name: 'Rowers', requested_by: 'u1' });
  // The tenant is written before its plan is looked up.
  expect(await outcome('approve_tenant_request', { id: 'r', tenant: 'club', plan: 'x' })).toMatch(/unknown plan/);
  expect(pluck(await call('list_tenants'))).toEqual([]);
  expect(pluck(await call('list_audit_events'), 'method')).toEqual(['request_tenant']);
});

test('a change whose event cannot be written does not happen', async () => {
  const { call, outcome, sql } = await start();
  await sql('alter table tollgate.audit_events add check (false)');
  expect(await outcome('put_tenant', { id: 'club' })).toBe("internal: internal error; the server's log has the cause");
  expect(pluck(await call('list_tenants'))).toEqual([]);
});
