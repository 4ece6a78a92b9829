import { expect, test } from 'vitest';
import { planFilter } from '../../src/filter/filter.js';
import { toSql } from '../../src/filter/sql.js';
import { policyOf } from '../policy/support.js';
import { type Database, insert, select } from './databases.js';

const UUID = '00000000-0000-0000-0000-000000000007';
const HOSTILE = ["7' OR '1'='1", '7; DROP TABLE x; --', '7abc', '07', ' 7', '7e0', '99999999999', `${2n ** 63n}`, '\\', '?'];

/** The SQL for one rule over the attribute `a`. */
function sqlFor({ dialect }: Database, type: string, allow_if: string, request, options = {}) {
  const policy = policyOf({
    attributes: { resources: { thing: { a: type } } },
    actions: { read: { resource: 'thing', open_to: 'everyone' } },
    rules: [{ name: 'rule', actions: ['read'], allow_if }],
  });
  const result = planFilter(policy, { action: 'read', ...request }, Date.parse('2026-01-01T00:00:00Z'));
  return toSql(result, policy.actions.get('read').resource, { dialect, ...options });
}

/** What a filter does with real columns: their types, their indexes and their names. */
export function testColumns(open: () => Database) {
  let tables = 0;

  async function largeTable(type: string, valueOfN: string) {
    const { dialect, query } = open();
    const name = `large_${++tables}`;
    const numbers = dialect === 'mysql' ? '(SELECT seq AS n FROM seq_1_to_20000) s' : 'generate_series(1, 20000) n';
    await query(`CREATE TABLE ${name} (n integer, tenant varchar(9), a ${type})`);
    await query(`INSERT INTO ${name} SELECT n, CONCAT('t', n % 2), ${valueOfN} FROM ${numbers}`);
    await query(`CREATE INDEX ${name}_a ON ${name} (a)`);
    await query(`ANALYZE ${dialect === 'mysql' ? 'TABLE' : ''} ${name}`);
    return name;
  }

  async function expectIndex(table: string, { where, params }) {
    const plan = await open().query(`EXPLAIN SELECT * FROM ${table} WHERE ${where}`, params);
    if (open().dialect === 'mysql') {
      expect(plan[0]).toMatchObject({ key: `${table}_a`, type: expect.stringMatching(/^(ref|range)$/) });
    } else expect(plan.map((line) => line['QUERY PLAN']).join('\n')).toMatch(/Index Cond: \(+a\b/);
  }

  test.each([
    ['varchar(40)', `CONCAT('user-', n)`, 'user-7'],
    ['varchar(40)', 'n', '7'],
    ['smallint', 'n', '7'],
    ['integer', 'n', '7'],
    ['bigint', 'n + 9007199254740986', '9007199254740993'],
    ['uuid', `CAST(LPAD(CONCAT(n), 32, '0') AS uuid)`, UUID],
  ])('own rows in my tenant are found by an index on %s (%s), and no id is an error', async (type, valueOfN, id) => {
    const table = await largeTable(type, valueOfN);
    const own = (id: string) =>
      sqlFor(open(), 'id', 'resource.attrs.a == principal.id', { tenant: 't1', principal: { id, roles: [], platformRoles: [] } });
    await expectIndex(table, own(id));
    expect(await select(open(), table, own(id))).toEqual([7]);

    const others = [...HOSTILE, '7', UUID, UUID.replaceAll('-', ''), '9007199254740992'].filter((other) => other !== id);
    for (const other of others) expect(await select(open(), table, own(other)), other).toEqual([]);

    const among = sqlFor(open(), 'id', 'resource.attrs.a in context.ids', { tenant: 't1', context: { ids: [...others, id] } });
    expect(await select(open(), table, among)).toEqual([7]);
    if (open().dialect === 'postgres') await expectIndex(table, among);
  });

  test.each([
    ['string', 'varchar(40)', `CONCAT('team-', n)`, '"team-7"'],
    ['number', 'integer', 'n', '7'],
    ['number', 'numeric(9, 2)', 'n * 0.1', '0.7'],
    ['number', 'double precision', 'n * 0.5', '3.5'],
  ])('an equality on a %s in a column of %s uses its index', async (declared, type, valueOfN, value) => {
    const table = await largeTable(type, valueOfN);
    const sql = sqlFor(open(), declared, `${value} == resource.attrs.a`, { tenant: 't1' });
    await expectIndex(table, sql);
    expect(await select(open(), table, sql)).toEqual([7]);
  });

  test.each(['a" OR TRUE --', 'a` OR TRUE -- ', "it's", 'a?', '$1', 'a\\?', 'select', 'f1'])(
    'a column may be named %s',
    async (name) => {
      const mark = open().dialect === 'mysql' ? '`' : '"';
      const table = `named_${++tables}`;
      await open().query(`CREATE TABLE ${table} (n integer, ${mark}${name.replaceAll(mark, mark + mark)}${mark} integer)`);
      await insert(open(), table, [7, 8, null].map((value, n) => [n, value]));
      for (const column of [name, `${table}.${name}`]) {
        const columns = { tenant: '', 'attrs.a': column };
        expect(await select(open(), table, sqlFor(open(), 'id', 'resource.attrs.a == "8"', {}, { columns }))).toEqual([1]);
      }
    },
  );

  test('a value that is not of the declared type lets no row in, under a negation either', async () => {
    const cases =
      open().dialect === 'mysql'
        ? [
            ['list<string>', 'json', ['["b"]', '"b"', '{"b": "b"}', '[1]', '[["b"]]', '[null]', 'null'], '!("a" in resource.attrs.a)'],
            ['list<id>', 'json', ['[7.0, "b"]', '[7.5]', '[true]', '[9007199254740993]'], '!("a" in resource.attrs.a)'],
            ['timestamp', 'datetime', ['2027-01-01', '0000-00-00'], 'resource.attrs.a != now'],
          ]
        : [
            ['list<string>', 'text[]', ['{b}', '{{b}}', '{b,NULL}'], '!("a" in resource.attrs.a)'],
            ['number', 'float8', ['2', 'NaN', 'Infinity'], 'resource.attrs.a > 1'],
            ['timestamp', 'timestamptz', ['2027-01-01', 'infinity', '12000-01-01'], 'resource.attrs.a > now'],
          ];
    for (const [declared, type, values, rule] of cases) {
      const table = `odd_${++tables}`;
      await open().query(`CREATE TABLE ${table} (n integer, a ${type})`);
      await insert(open(), table, values.map((value, n) => [n, value]));
      expect(await select(open(), table, sqlFor(open(), declared, rule, {}, { columns: { tenant: '' } })), type).toEqual([0]);
    }
  });
}
