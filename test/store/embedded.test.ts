import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { lockFolder } from '../../src/store/embedded/folder-lock.js';
import { vacuumGrownTables } from '../../src/store/postgres/upkeep.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { startEmbedded } from '../support/tollgate.js';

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
