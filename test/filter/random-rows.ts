import fc from 'fast-check';
import { type Database, insert } from './databases.js';

export const NOW = Date.parse('2026-03-01T12:00:00Z');
export const UUIDS = ['0b9a3c1e-5f6d-4a7b-8c9d-0e1f2a3b4c5d', '00000000-0000-0000-0000-000000000007'];
export const TEXTS = ['ann', 'Ann', 'ann ', 'änn', 'an', 'a%', 'a_n', '\\', '', "'; --", '?', '$1', '😀', '\uffee', '7'];
export const IDS = ['7', '8', '07', '7 ', '7.0', '-1', 'ann', 'Ann', '9007199254740993', ...UUIDS, UUIDS[0].toUpperCase()];
export const TENANTS = ['t', 'T', 't ', '7'];

const BIG = 2 ** 53;
const TIMES = [
  '2026-03-01T12:00:00Z',
  '2026-03-01T12:00:00.000001Z',
  '2026-03-01T11:59:59.999999Z',
  '2026-03-01T11:00:00Z',
  '1969-12-31T23:59:59.5Z',
  '0001-01-01T00:00:00Z',
  '9999-12-31T23:59:59.999999Z',
];

const oneOf = (values: unknown[]) => fc.constantFrom(...values);
const orNull = (values: fc.Arbitrary<unknown>) => fc.option(values, { freq: 5 });
const listOf = (values: unknown[]) => fc.array(fc.option(oneOf(values), { freq: 12 }), { maxLength: 3 });

/** Attribute → its declared type, its column in Postgres and in MySQL, and its values. */
const ATTRIBUTES = {
  title: ['string', 'text COLLATE caseless', 'VARCHAR(40)', oneOf(TEXTS)],
  team: ['string', 'varchar(40)', 'TEXT COLLATE utf8mb4_unicode_ci', oneOf(TEXTS)],
  owner: ['id', 'text', 'VARCHAR(40)', oneOf([...IDS, ''])],
  editor: ['id', 'integer', 'INT', oneOf([7, 8, 0, -1])],
  serial: ['id', 'bigint', 'BIGINT', oneOf([7, '9007199254740993', '9007199254740992'])],
  device: ['id', 'uuid', 'UUID', oneOf(UUIDS)],
  pages: ['number', 'integer', 'INT', oneOf([0, 1, 2, 7, -1])],
  price: ['number', 'numeric', 'DECIMAL(50, 25)', oneOf(['0.1', '7', '7.00000000000000000001', '2.5', `${BIG + 2}`])],
  score: ['number', 'real', 'FLOAT', oneOf([0.1, 7, 2.5, -1])],
  weight: ['number', 'float8', 'DOUBLE', oneOf([0.1, 0.1 + 0.2, BIG - 1, BIG, -BIG, 1e300])],
  locked: ['bool', 'boolean', 'BOOLEAN', fc.boolean()],
  shared: ['bool', 'boolean', 'BOOLEAN', fc.boolean()],
  created: ['timestamp', 'timestamptz', 'DATETIME(6)', oneOf(TIMES)],
  expires: ['timestamp', 'timestamptz', 'DATETIME(6)', oneOf(TIMES)],
  tags: ['list<string>', 'varchar[]', 'JSON', listOf(TEXTS)],
  readers: ['list<id>', 'integer[]', 'JSON', listOf([7, 8, -1])],
  guests: ['list<id>', 'text[]', 'JSON', listOf(IDS)],
  sizes: ['list<number>', 'numeric[]', 'JSON', listOf([0.1, 7, 2, BIG])],
};
const entries = Object.entries(ATTRIBUTES);

export const DECLARED = Object.fromEntries(entries.map(([name, [type]]) => [name, type]));

const storedRow = fc.record({
  id: orNull(oneOf([...IDS, ''])),
  tenant: orNull(oneOf(['t', 't', 't', 't', 't', '', ...TENANTS])),
  attrs: fc.record(Object.fromEntries(entries.map(([name, [, , , values]]) => [name, orNull(values)]))),
});

/** Fills the table `things`, and returns each row as the resource that an app would send. */
export async function createThings(database: Database, seed: number, count: number) {
  const isMysql = database.dialect === 'mysql';
  const columns = entries.map(([name, [, postgres, mysql]]) => `${name} ${isMysql ? mysql : postgres}`);
  await database.query(`CREATE TABLE things (n integer, id varchar(40), tenant varchar(40), ${columns})`);
  for (const name of ['tenant', 'owner', 'editor', 'serial', 'device', 'price', 'score', 'expires']) {
    await database.query(`CREATE INDEX by_${name} ON things (${name})`);
  }

  const rows = fc.sample(storedRow, { seed, numRuns: count, unbiased: true });
  const cell = (value, type) => {
    if (value === null || !isMysql) return value;
    if (type === 'timestamp') return value.replace('T', ' ').slice(0, -1);
    return Array.isArray(value) ? JSON.stringify(value) : value;
  };
  const cells = ({ id, tenant, attrs }, n) => [n, id, tenant, ...entries.map(([name, [type]]) => cell(attrs[name], type))];
  await insert(database, 'things', rows.map(cells));

  return rows.map(({ id, tenant, attrs }) => ({
    kind: 'thing',
    id: id || undefined,
    tenant: tenant || undefined,
    attrs: { ...attrs, price: attrs.price && Number(attrs.price) },
  }));
}
