import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { CamelCasePlugin, Kysely, MysqlDialect, PostgresDialect } from 'kysely';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { whereOf } from '../../src/client/kysely.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { Json } from '../support/grpc-client.js';
import { startTollgate } from '../support/tollgate.js';
import { connect, vacantSocket } from './support.js';

const GUIDE = readFileSync('docs/filter.md', 'utf8');
const blocksOf = (language) =>
  [...GUIDE.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text).join('\n');
const READ = { principal: { id: 7, roles: ['member'] }, tenant: 'acme', action: 'documents.read' };

async function start() {
  const { grpcAddress, stores } = await startTollgate({ policy: blocksOf('yaml') });
  const pool = new pg.Pool({ connectionString: stores.databaseUrl });
  onTestFinished(() => pool.end());
  return { client: connect(grpcAddress), pool, db: new Kysely<Json>({ dialect: new PostgresDialect({ pool }) }) };
}

test("the guide's code pages through exactly the rows that Decide allows", async () => {
  const { client, pool, db } = await start();
  await pool.query(blocksOf('sql'));
  await pool.query(`INSERT INTO documents SELECT n, (ARRAY['acme', 'other'])[n % 2 + 1], (ARRAY[7, 8, NULL])[n % 3 + 1],
    (ARRAY['shared', 'Shared', 'private', 'private', NULL])[n % 5 + 1],
    now() + (ARRAY[-1, 1, 1, NULL, NULL, NULL, NULL])[n % 7 + 1] * interval '1 day', 'Plan' FROM generate_series(1, 210) n`);
  const file = join(tempDir('guide'), 'guide.mjs');
  writeFileSync(file, blocksOf('js').replace('tollgate-pdp/client/kysely', resolve('dist/client/kysely.js')));
  const { listDocuments, countDocuments } = await import(file);

  const { rows } = await pool.query('SELECT * FROM documents ORDER BY id');
  const { decisions } = await client.decideBatch({
    checks: rows.map(({ id, tenant, owner_id, visibility, expires }) => ({
      ...READ,
      resource: { id, tenant, attrs: { owner: owner_id, visibility, expires } },
    })),
  });
  const allowed = rows.filter((_, index) => decisions[index]?.allowed).map(({ id }) => id);

  const user = { ...READ.principal, tenant: 'acme' };
  const pages = [await listDocuments(client, db, user)];
  while (pages.at(-1).length === 20) pages.push(await listDocuments(client, db, user, pages.at(-1).at(-1).id));
  expect(pages.map((page) => page.length)).toEqual([20, 20, 2]);
  expect(pages.flat().map(({ id }) => id)).toEqual(allowed);
  expect(await countDocuments(client, pool, user, 'Plan')).toBe(42);
  expect(await listDocuments(client, db, { ...user, roles: [] })).toEqual([]);
});

test('whereOf keeps awkward names and values as data, in a table without tenants', async () => {
  const { client, pool, db } = await start();
  const names = [`o'wn"er $1 ?`, `it's "$2" \\`, 'Ends_at`$'];
  const [owner, visibility, expires] = names.map(pg.escapeIdentifier);
  const id = `x' OR $1 = "?" --`;
  await pool.query(`CREATE TABLE notes (id int, ${owner} text, ${visibility} text, ${expires} timestamptz)`);
  await pool.query(`INSERT INTO notes VALUES (1, $1), (2, 'y'), (3, $1), (4, NULL)`, [id]);
  const columns = {
    tenant: '',
    'attrs.owner': `n.${names[0]}`,
    'attrs.visibility': names[1],
    'attrs.expires': names[2],
  };
  const sql = { dialect: 'postgres', columns, firstParam: 9 } as const;
  const filter = await client.filter({ ...READ, principal: { id, roles: ['member'] }, sql });

  const where = whereOf(JSON.parse(JSON.stringify(filter)));
  const notes = db.withPlugin(new CamelCasePlugin()).selectFrom('notes as n').select('id').orderBy('id');
  expect(await notes.where('id', '>', 1).where(where).limit(5).execute()).toEqual([{ id: 3 }]);
  expect(await notes.where((eb) => eb.not(where)).execute()).toEqual([{ id: 2 }, { id: 4 }]);
});

test('whereOf numbers the placeholders of MySQL too, and refuses what it cannot make safe', async () => {
  const { client } = await start();
  const ask = (owner) => client.filter({ ...READ, sql: { dialect: 'mysql', columns: { 'attrs.owner': owner } } });
  const filter = await ask("o`wn'er $1");
  // Compiling opens no connection.
  const db = new Kysely<Json>({ dialect: new MysqlDialect({ pool: () => Promise.reject() }) });
  expect(db.selectFrom('d').select('id').where('id', '>', 3).where(whereOf(filter)).compile()).toMatchObject({
    sql: `select \`id\` from \`d\` where \`id\` > ? and ${filter.sql.where}`,
    parameters: [3, ...filter.sql.params],
  });

  await expect(ask('owner?').then(whereOf)).rejects.toThrow('?');
  expect(() => whereOf({ sql: { ...filter.sql, params: [] } })).toThrow('no value for its placeholder');
  await expect(client.filter(READ).then(whereOf as never)).rejects.toThrow('asked for sql');
});

test('a bad request names its field', async () => {
  const client = connect(vacantSocket().address);
  const sql = { dialect: 'postgres', columns: { tenant: null } };
  await expect(client.filter({ ...READ, sql } as never)).rejects.toThrow('sql.columns.tenant must be text');
  await expect(client.filter({ ...READ, action: '' })).rejects.toThrow('needs an action');
});

test.each(['allow', 'deny'])('an outage gives no filter, though onUnreachable is %s', async (onUnreachable) => {
  const client = connect(vacantSocket().address, { onUnreachable, timeoutMs: 50 });
  await expect(client.filter({ ...READ, sql: { dialect: 'postgres' } })).rejects.toMatchObject({ code: 'unreachable' });
});
