import { sql } from 'kysely';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { StoreUnavailable } from '../errors.js';
import { embeddedStores, type Stores } from '../open.js';
import { selectRows, sqlOver } from '../postgres/database.js';
import { migrate } from '../postgres/migrate.js';
import { openEmbedded } from './connections.js';

export interface Scratch {
  /** Empty stores. Those handed out before must be closed by then. */
  fresh(): Promise<Stores>;
  close(): Promise<void>;
}

/** One database in memory that is emptied for each use, since making one takes seconds. */
export async function openScratch(telemetry: Telemetry): Promise<Scratch> {
  const connections = await openEmbedded();
  await migrate(connections);
  const db = sqlOver(connections, Infinity);
  const tables = await selectRows<{ name: string }>(
    db,
    sql`select tablename as name from pg_tables where schemaname = 'tollgate' and tablename not in ('migrations', 'revision', 'horizon')
      order by tablename desc`,
  );
  const empty = sql.join(
    tables.map(({ name }) => sql`delete from ${sql.id('tollgate', name)}`),
    sql`; `,
  );

  return {
    async fresh() {
      await empty.execute(db);
      return embeddedStores(
        { connect: (timeoutMs) => connections.connect(timeoutMs), close: async () => {} },
        telemetry,
      );
    },
    close: () => connections.close(),
  };
}

/** Ready at once, for calls that touch no store. One that does meets an outage. */
export function scratchWithoutDatabase(telemetry: Telemetry): Scratch {
  const connect = () => Promise.reject(new StoreUnavailable('postgres', 'no database was opened'));
  const close = async () => {};
  return { fresh: async () => embeddedStores({ connect, close }, telemetry), close };
}
