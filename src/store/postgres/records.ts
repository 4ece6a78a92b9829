import { type Expression, type SqlBool, sql } from 'kysely';
import { json, type Sql } from './database.js';
import { columnOf, fromJson, type Json, type Table, toColumn, toJson } from './table.js';

/** A value to equal, `null` for none, or a test. A field that is undefined is not filtered. */
export type Match<Value> = Value | null | { readonly not: Value } | { readonly from?: Value; readonly before?: Value };
export type Filter<Row> = { readonly [Field in keyof Row]?: Match<NonNullable<Row[Field]>> };

export interface Query<Row> {
  readonly where?: Filter<Row>;
  /** Only the records of this tenant and its descendants. */
  readonly within?: string;
  readonly search?: { readonly text: string; readonly fields: readonly (keyof Row & string)[] };
  /** The key of the last row of the page before. */
  readonly after?: Json;
  readonly limit?: number;
}

type Condition = Expression<SqlBool>;

/** Reads any table, inside a transaction or outside. */
export class Records {
  constructor(readonly db: Sql) {}

  async get<Row>(table: Table<Row>, where: Filter<Row>): Promise<Row | undefined> {
    const [row] = await this.list(table, { where, limit: 1 });
    return row;
  }

  all<Row>(table: Table<Row>, where: Filter<Row>): Promise<Row[]> {
    return this.list(table, { where });
  }

  async list<Row>(table: Table<Row>, query: Query<Row>): Promise<Row[]> {
    let select = this.db.selectFrom(tableName(table).as('t')).select(sql<Json>`to_jsonb(t)`.as('row'));
    for (const condition of conditionsOf(table, query)) select = select.where(condition);
    for (const field of table.key) select = select.orderBy(column(field), table.newestFirst ? 'desc' : 'asc');
    const found = await (query.limit === undefined ? select : select.limit(query.limit)).execute();
    return found.map(({ row }) => fromJson(table, row));
  }
}

export const tableName = ({ name }: { name: string }) => sql.id('tollgate', name);
export const column = (field: string) => sql.id(columnOf(field));
export const columns = (fields: readonly string[]) => sql.join(fields.map(column));

/** The named fields of a JSON row, with the types of the table's columns. */
export const typed = (table: { name: string }, fields: readonly string[], row: Json) =>
  sql`select ${columns(fields)} from jsonb_populate_record(null::${tableName(table)}, ${json(row)})`;

export const keyOf = <Row>(table: Table<Row>, row: Row): Json => toJson(table, row, [...table.key]);

function conditionsOf<Row>(table: Table<Row>, { where = {}, within, search, after }: Query<Row>): Condition[] {
  const conditions = Object.entries(where).flatMap(([field, match]) =>
    matching(table, field as keyof Row & string, match),
  );
  if (within !== undefined) conditions.push(ownedWithin(table, within));
  if (search) conditions.push(contains(search.fields.map(column), search.text));
  if (after) {
    const beyond = sql.raw(table.newestFirst ? '<' : '>');
    conditions.push(sql`(${columns(table.key)}) ${beyond} (${typed(table, table.key, after)})`);
  }
  return conditions;
}

function matching<Row>(table: Table<Row>, field: keyof Row & string, match: unknown): Condition[] {
  const compare = (operator: string, value: unknown): Condition[] =>
    value === undefined ? [] : [sql`${column(field)} ${sql.raw(operator)} ${toColumn(table, field, value)}`];
  if (match === null) return [sql`${column(field)} is null`];
  if (typeof match !== 'object') return compare('=', match);
  const { not, from, before } = match as Json;
  return [...compare('<>', not), ...compare('>=', from), ...compare('<', before)];
}

function ownedWithin<Row>({ owner }: Table<Row>, tenant: string): Condition {
  if (!owner) return sql`false`;
  // As a join, the planner takes a subtree to be small, and reads all of it again for each row.
  return sql`${column(owner.field)} = any (array(${subtreeOf(tenant, owner.is === 'holder' ? 'tenant:' : '')}))`;
}

/** Selects the ids of a tenant and its descendants, each after `prefix`. */
export const subtreeOf = (tenant: string, prefix = '') => sql`with recursive subtree (id) as (
    select ${tenant}::text union select child.id from tollgate.tenants child join subtree on child.parent = subtree.id
  )
  select ${prefix}::text || id from subtree`;

/** Whether any of the values has `text` in it, in any case. */
export function contains(values: readonly Expression<unknown>[], text: string) {
  const tests = values.map((value) => sql`strpos(lower(${value}), lower(${text})) > 0`);
  return sql<SqlBool>`(${sql.join(tests, sql` or `)})`;
}
