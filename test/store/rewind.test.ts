import { expect, test } from 'vitest';
import { copyOf, failOver } from '../support/database-faults.js';
import { startTollgate } from '../support/tollgate.js';
import { ask, inLedger, policy, seenBy, sure } from './support.js';

const keyed = (key: string, amount: number) => ask({ idempotency_key: key, amount, strict: true });

test('after Postgres loses data, counters follow it, lost usage can be sent again, and holds stay', async () => {
  const tollgate = await startTollgate({ policy });
  const { call, stores } = tollgate;
  await call('consume', keyed('kept', 2));
  await expect.poll(() => inLedger(tollgate)).toEqual({ total: 2, lines: 2 });
  const replica = await copyOf(stores.databaseUrl);
  await expect.poll(() => call('consume', keyed('lost', 7))).toMatchObject({ consumed: true });
  await expect.poll(() => call('consume', ask({ tenant: 'new', amount: 10 }))).toMatchObject({ consumed: true });
  await call('decide', ask({ reserve: true, idempotency_key: 'held' }));
  await expect.poll(() => inLedger(tollgate, 'new')).toEqual({ total: 10, lines: 10 });
  await expect.poll(() => inLedger(tollgate)).toEqual({ total: 9, lines: 9 });

  await failOver(stores.databaseUrl, replica);
  await expect.poll(() => seenBy(tollgate)).toEqual(sure(2, 1));
  await expect.poll(() => seenBy(tollgate, { tenant: 'new' })).toEqual(sure(0));
  expect(await call('consume', keyed('kept', 2))).toMatchObject({ duplicate: true });
  expect(await call('consume', keyed('lost', 7))).toMatchObject({ consumed: true, duplicate: false });
  expect(await call('consume', keyed('lost', 7))).toMatchObject({ duplicate: true });
  await expect.poll(() => inLedger(tollgate)).toEqual({ total: 9, lines: 9 });
  expect(await seenBy(tollgate)).toEqual(sure(9, 1));
});

test('so they do when the rows alone are put back, on a server that keeps running', async () => {
  const tollgate = await startTollgate({ policy });
  const { call, sql } = tollgate;
  const tables = ['usage_events', 'usage_totals', 'horizon'];
  const isCaughtUp = 'select horizon >= (select max(version) from tollgate.usage_totals) as yes from tollgate.horizon';
  await call('consume', keyed('kept', 2));
  await expect.poll(() => inLedger(tollgate)).toEqual({ total: 2, lines: 2 });
  await sql(tables.map((name) => `create table ${name}_backup as table tollgate.${name}`).join(';'));
  await call('consume', keyed('lost', 7));
  await expect.poll(() => inLedger(tollgate)).toEqual({ total: 9, lines: 9 });
  await expect.poll(() => sql(isCaughtUp)).toEqual([{ yes: true }]);
  await tollgate.close();

  const putBack = (name) =>
    `delete from tollgate.${name}; insert into tollgate.${name} overriding system value table ${name}_backup`;
  await sql(tables.map(putBack).join(';'));
  const later = await startTollgate({ policy, stores: tollgate.stores });
  expect(await seenBy(later)).toEqual(sure(2));
});
