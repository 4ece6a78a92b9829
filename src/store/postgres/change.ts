import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { StoreUnavailable } from '../errors.js';
import { Turns } from '../turns.js';
import { json, type Sql, selectRow, timestamp } from './database.js';
import { recordHolderHistory } from './history.js';
import { column, columns, type Filter, keyOf, Records, tableName, typed } from './records.js';
import { fieldsOf, holderOf, type Json, type Table, toJson, toPublicJson } from './table.js';

const REVISIONS_KEPT = 10_000;
const MAX_NAMED_HOLDERS = 1000;

/** What sidecars must reload. */
export interface Invalidation {
  readonly revision: number;
  readonly holders: readonly string[] | 'all';
  readonly settings: boolean;
}

export interface Author {
  readonly actor: string;
  readonly method: string;
}

/** One admin transaction. Each write leaves an audit event and notes what sidecars must reload. */
export class Change extends Records {
  private readonly holders = new Set<string>();
  touchesSettings = false;

  constructor(
    db: Sql,
    readonly now: number,
    public author: Author,
  ) {
    super(db);
  }

  async put<Row>(table: Table<Row>, row: Row): Promise<Row> {
    const key = Object.fromEntries(table.key.map((field) => [field, row[field]])) as Filter<Row>;
    const before = await this.get(table, key);
    if (before && isDeepStrictEqual(stored(table, before), stored(table, row))) return row;

    const fields = fieldsOf(table);
    const updates = fields.map((field) => sql`${column(field)} = excluded.${column(field)}`);
    await sql`insert into ${tableName(table)} (${columns(fields)}) ${typed(table, fields, toJson(table, row))}
      on conflict (${columns(table.key)}) do update set ${sql.join(updates)}`.execute(this.db);
    await this.written(table, row, before, row);
    return row;
  }

  async delete<Row>(table: Table<Row>, row: Row): Promise<void> {
    const key = typed(table, table.key, keyOf(table, row));
    await sql`delete from ${tableName(table)} where (${columns(table.key)}) = (${key})`.execute(this.db);
    await this.written(table, row, row, undefined);
  }

  async audit(record: string, holder: string | undefined, before?: Json, after?: Json): Promise<void> {
    const { actor, method } = this.author;
    const value = (row?: Json) => (row ? json(row) : null);
    const values = [timestamp(this.now), actor, method, record, holder ?? null, value(before), value(after)];
    await sql`insert into tollgate.audit_events (at, actor, method, record, holder, before, after)
      values (${sql.join(values)})`.execute(this.db);
  }

  touch(holder: string): void {
    this.holders.add(holder);
  }

  /** Gives the change a revision, unless no sidecar needs to hear of it. */
  async seal(revision: number): Promise<Invalidation | undefined> {
    if (this.holders.size === 0 && !this.touchesSettings) return undefined;
    await recordHolderHistory(this.db, [...this.holders], revision, this.now);
    const holders = this.holders.size > MAX_NAMED_HOLDERS ? 'all' : [...this.holders];
    await sql`with bumped as (update tollgate.revision set revision = ${revision}),
      pruned as (delete from tollgate.changes where revision <= ${revision - REVISIONS_KEPT})
      insert into tollgate.changes values (${revision}, ${json(holders)}, ${this.touchesSettings})`.execute(this.db);
    return { revision, holders, settings: this.touchesSettings };
  }

  private async written<Row>(table: Table<Row>, row: Row, before?: Row, after?: Row): Promise<void> {
    const holder = holderOf(table, row);
    const cached = table.cached?.(row);
    if (cached === 'settings') this.touchesSettings = true;
    else if (cached && holder) this.touch(holder);
    await this.audit(table.noun, holder, before && toPublicJson(table, before), after && toPublicJson(table, after));
  }
}

const stored = <Row>(table: Table<Row>, row: Row): unknown => JSON.parse(JSON.stringify(toJson(table, row)));

/** A process's changes wait here. If each waited for the lock on a connection, decisions would find none free. */
class Queue {
  private readonly turns = new Turns();
  private outage?: StoreUnavailable;

  /** An outage fails all that are waiting, so that they do not time out one after another. */
  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const known = this.outage;
    return this.turns.take(async () => {
      if (this.outage && this.outage !== known) throw new StoreUnavailable(this.outage.store, this.outage.detail);
      try {
        return await work();
      } catch (error) {
        if (error instanceof StoreUnavailable) this.outage = error;
        throw error;
      }
    });
  }
}

const queues = new WeakMap<Sql, Queue>();

/** Runs `work` while no other admin change can, so that whatever it has checked still holds when it commits. */
export function transact<Result>(
  db: Sql,
  clock: () => number,
  author: Author,
  work: (change: Change) => Promise<Result>,
) {
  const underLock = async (transaction: Sql) => {
    const lock = sql`select revision from tollgate.revision for update`;
    const { revision } = await selectRow<{ revision: number }>(transaction, lock);
    const change = new Change(transaction, clock(), author);
    const result = await work(change);
    return { result, invalidation: await change.seal(revision + 1) };
  };
  const queue = queues.get(db) ?? new Queue();
  queues.set(db, queue);
  return queue.run(() => db.transaction().execute(underLock));
}

/** The latest revision, and the changes after `known` that are still kept. */
export function changesAfter(db: Sql, known: number): Promise<{ revision: number; changes: Invalidation[] }> {
  const changes = sql`select coalesce(jsonb_agg(c), '[]') from tollgate.changes c where c.revision > ${known}`;
  return selectRow(db, sql`select revision, (${changes}) as changes from tollgate.revision`);
}
