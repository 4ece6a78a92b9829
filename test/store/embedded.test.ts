import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { lockFolder } from '../../src/store/embedded/folder-lock.js';
import { vacuumGrownTables } from '../../src/store/postgres/upkeep.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { runTollgate, startSidecar } from '../support/sidecar.js';
import { startEmbedded } from '../support/tollgate.js';

const create = { principal: { id: 'u1' }, tenant: '12', action: 'exercises.create', amount: 3, idempotency_key: 'k' };

test('the embedded store starts over an unfinished first start, keeps its data through kill -9, and has one owner', async () => {
  const folder = tempDir('data');
  mkdirSync(join(folder, 'ledger'));
  writeFileSync(join(folder, 'ledger', 'PG_VERSION'), 'half written');
  writeFileSync(join(folder, 'first-start'), '');
  const start = async () => {
    const sidecar = await startSidecar({ policies: 'policies/clubs', args: ['--admin', '--data-dir', folder] });
    onTestFinished(sidecar.kill);
    return sidecar;
  };

  const first = await start();
  await first.call('set_override', { holder: 'tenant:12', feature: 'exercises', limit: 7 });
  await first.call('consume', create);
  await first.call('set_plan_limit', { plan: 'free', feature: 'ai_calls', limit: 3 });
  const second = await runTollgate(['serve', '--policies', 'policies/clubs', '--data-dir', folder]);
  expect(second.status).toBe(1);
  expect(second.stderr).toContain(`cannot open the data folder ${folder}: another tollgate process is using it`);
  await first.kill();

  const again = await start();
  await expect.poll(() => again.stderr.join('\n')).toContain('At runtime   1 edited plan (from the store');
  expect(await again.call('consume', create)).toMatchObject({
    duplicate: true,
    feature_usage: { exercises: { used: 3, limit: 7 } },
  });
  expect(await again.stop()).toBe(0);
});

test.each([
  ['a short path', 'data'],
  ['a path too long for a socket', 'long-'.repeat(30)],
])('a folder with %s is never locked twice', async (_, name) => {
  const folder = join(tempDir('lock'), name);
  mkdirSync(folder);
  const attempts = await Promise.allSettled([lockFolder(folder), lockFolder(folder), lockFolder(folder)]);
  const winners = attempts.filter(({ status }) => status === 'fulfilled');
  expect(winners.length).toBeLessThanOrEqual(1);
  await winners[0]?.value();

  const unlock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow('another tollgate process is using it');
  await unlock();
});

test('a table of the embedded store is vacuumed and analysed once it has grown', async () => {
  const db = (await startEmbedded({ policy: 'policies/clubs' })).services.stores.database.patient;
  const rowsAsPlanned = async (added: number) => {
    await sql`insert into tollgate.tenants (id, created_at)
      select gen_random_uuid(), now() from generate_series(1, ${added}::int)`.execute(db);
    await vacuumGrownTables(db);
    return (await sql`select reltuples from pg_class where relname = 'tenants'`.execute(db)).rows;
  };
  expect(await rowsAsPlanned(3000)).toEqual([{ reltuples: 3000 }]);
  expect(await rowsAsPlanned(10)).toEqual([{ reltuples: 3000 }]);
});
