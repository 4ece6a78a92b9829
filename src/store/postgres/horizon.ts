import { sql } from 'kysely';
import { type Sql, selectRow } from './database.js';
import { IDENTITY } from './identity.js';

/** Which ledger was read, and the version up to which all its changes had been committed by then. */
export interface Stamp {
  readonly identity: string;
  readonly horizon: number;
}

export const STAMP = sql`${IDENTITY} as identity, (select horizon from tollgate.horizon) as horizon`;

/** The least version for totals that are already locked. It is the database's clock, unless that has gone back. */
export const NEXT_VERSION = sql`greatest(
  (extract(epoch from clock_timestamp()) * 1000000)::bigint, (select floor + 1 from tollgate.horizon))`;

/** The transactions that may be changing totals. Unlike pg_stat_activity, every role sees all of pg_locks. */
const WRITERS = sql`array(select virtualtransaction from pg_locks
  where relation = 'tollgate.usage_totals'::regclass and mode = 'RowExclusiveLock'
    and database = (select oid from pg_database where datname = current_database()))`;

/**
 * Moves the horizon, without a guess at how long a transaction takes. It raises the floor to the latest version, notes
 * who is writing, and waits for them: whoever begins later is above the floor.
 */
export class Horizon {
  private next?: { readonly identity: string; readonly floor: number; writers: string[] };

  constructor(private readonly db: Sql) {}

  /** `latest` is the highest version that has been committed. */
  read(): Promise<Stamp & { readonly latest: number }> {
    return selectRow(
      this.db,
      sql`select ${STAMP}, (select coalesce(max(version), 0) from tollgate.usage_totals) as latest`,
    );
  }

  /** Takes one step, and never waits for a writer. */
  async advance(): Promise<Stamp & { readonly latest: number }> {
    const state = await this.read();
    const { identity, latest } = state;
    if (this.next?.identity !== identity) this.next = undefined;
    let horizon = Math.max(state.horizon, await this.reachNext());
    if (this.next || latest <= horizon) return { identity, horizon, latest };

    await sql`update tollgate.horizon set floor = ${latest} where floor < ${latest}`.execute(this.db);
    this.next = { identity, floor: latest, writers: await this.writers() };
    if (this.next.writers.length === 0) horizon = Math.max(horizon, await this.reachNext());
    return { identity, horizon, latest };
  }

  private async reachNext(): Promise<number> {
    const { next } = this;
    if (!next) return 0;
    if (next.writers.length > 0) next.writers = (await this.writers()).filter((each) => next.writers.includes(each));
    if (next.writers.length > 0) return 0;
    const { horizon } = await selectRow<{ horizon: number }>(
      this.db,
      sql`update tollgate.horizon set horizon = case when ${IDENTITY} = ${next.identity}
        then greatest(horizon, least(floor, ${next.floor})) else horizon end returning horizon`,
    );
    this.next = undefined;
    return horizon;
  }

  private async writers(): Promise<string[]> {
    return (await selectRow<{ writers: string[] }>(this.db, sql`select ${WRITERS} as writers`)).writers;
  }
}
