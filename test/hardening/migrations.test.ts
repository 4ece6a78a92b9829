import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { migrateDatabase } from '../../src/store/postgres/migrate.js';
import { POLICY, SOON } from '../admin/support.js';
import { freshDatabase } from '../support/database.js';
import { freshStores, query, startTollgate } from '../support/tollgate.js';

const ask = { tenant: 'club', principal: { id: 'u1' }, action: 'ask' };
const TOTALS = 'select used::int from tollgate.usage_totals where member is null';

test('ten Tollgates that start at once on an empty database migrate it once, and all count', async () => {
  const stores = await freshStores({ durability: 'sync', databaseUrl: await freshDatabase() });
  expect(await query(stores.databaseUrl, `select from pg_namespace where nspname = 'tollgate'`)).toEqual([]);
  const all = await Promise.all(Array.from({ length: 10 }, () => startTollgate({ policy: POLICY, stores })));
  for (const { call } of all) expect(await call('consume', ask)).toMatchObject({ consumed: true });

  const applied = await query(stores.databaseUrl, 'select name from tollgate.migrations order by name');
  expect(applied.map(({ name }) => name)).toEqual(readdirSync('migrations').sort());
  expect(await query(stores.databaseUrl, TOTALS)).toEqual([{ used: 10 }]);
  await Promise.all(all.map(({ close }) => close()));
});

test.each([true, false])('an older Tollgate works on a newer schema, with migrate: %s', async (migrate) => {
  const stores = await freshStores({ migrate });
  await query(
    stores.databaseUrl,
    `do $$ declare name text; begin
       for name in select tablename from pg_tables where schemaname = 'tollgate' loop
         execute format('alter table tollgate.%I add column later text not null default ''x''', name);
       end loop;
     end $$;
     create table tollgate.later (id text primary key);
     insert into tollgate.migrations (name) values ('9999_later.sql')`,
  );

  const { call, sql, logs } = await startTollgate({ policy: POLICY, stores });
  await call('put_tenant', { id: 'club' });
  await sql(`update tollgate.tenants set later = 'kept'`);
  await call('put_tenant', { id: 'club', name: 'Club' });
  await call('create_subscription', { holder: 'tenant:club', plan: 'pro' });
  expect(await call('consume', ask)).toMatchObject({ degraded: false, feature_usage: { ai: { used: 1, limit: 100 } } });
  await expect.poll(() => sql(TOTALS), SOON).toEqual([{ used: 1 }]);
  expect(await sql('select name, later from tollgate.tenants')).toEqual([{ name: 'Club', later: 'kept' }]);
  expect(logs).toEqual([]);
});

test('a role that was granted the tables of an earlier schema can use the new ones too', async () => {
  const [ownerUrl, role] = [await freshDatabase(), `r${randomUUID().replaceAll('-', '')}`];
  const earlier = readdirSync('migrations').sort().slice(0, 4);
  await query(
    ownerUrl,
    `create schema tollgate; create table tollgate.migrations (name text primary key);
     ${earlier.map((name) => `${readFileSync(`migrations/${name}`)} insert into tollgate.migrations values ('${name}');`).join('')}
     create role ${role} login; grant usage on schema tollgate to ${role};
     grant select, insert, update, delete on all tables in schema tollgate to ${role}`,
  );
  await migrateDatabase(ownerUrl);

  const stores = await freshStores({ databaseUrl: ownerUrl.replace('postgres@', `${role}@`), migrate: false });
  const { call, sql, logs } = await startTollgate({ policy: POLICY, stores });
  await call('consume', ask);
  await expect.poll(() => sql('select from tollgate.horizon where horizon > 0')).toHaveLength(1);
  expect(logs).toEqual([]);
});
