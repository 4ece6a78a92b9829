import { readdirSync, readFileSync } from 'node:fs';
import { sql } from 'kysely';
import { causeOf, StoreUnavailable } from '../errors.js';
import { type Connections, json, type Sql, selectRow, selectRows, sqlOver } from './database.js';
import { ServerConnections } from './server-connections.js';

const FOLDER = new URL('../../../migrations/', import.meta.url);
const LOCK = 7410_7411;
const CONNECT_MS = 30_000;
const TIMEOUT_MS = 3_600_000;
const TABLES = sql`select tablename::text from pg_tables where schemaname = 'tollgate'`;

/** The migrations of this release that the database lacks. Those of a later release are no obstacle. */
export async function missingMigrations(db: Sql): Promise<string[]> {
  const known = readdirSync(FOLDER).filter((name) => name.endsWith('.sql'));
  const { exists } = await selectRow<{ exists: boolean }>(
    db,
    sql`select exists (select from pg_tables where schemaname = 'tollgate' and tablename = 'migrations')`,
  );
  const applied = exists ? await selectRows<{ name: string }>(db, sql`select name from tollgate.migrations`) : [];
  return known.filter((name) => !applied.some((row) => row.name === name)).sort();
}

/** Applies what is missing, all or nothing. Kysely's migrator takes a session lock, which PgBouncer breaks. */
export async function migrate(connections: Connections): Promise<string[]> {
  const db = sqlOver(connections, TIMEOUT_MS);
  if ((await missingMigrations(db)).length === 0) return [];
  return db.transaction().execute(async (transaction) => {
    const run = (statements: string) => sql.raw(statements).execute(transaction);
    await run(`select pg_advisory_xact_lock(${LOCK})`);
    const missing = await missingMigrations(transaction);
    // Creating it needs a right on the database, even with "if not exists".
    const schemas = await selectRows(transaction, sql`select nspname from pg_namespace where nspname = 'tollgate'`);
    if (schemas.length === 0) await run('create schema tollgate');
    await run('create table if not exists tollgate.migrations (name text primary key, at timestamptz default now())');
    const { tables } = await selectRow<{ tables: string[] }>(transaction, sql`select array(${TABLES}) as tables`);
    for (const name of missing) {
      await run(readFileSync(new URL(name, FOLDER), 'utf8'));
      await sql`insert into tollgate.migrations (name) values (${name})`.execute(transaction);
    }
    await extendGrants(transaction, tables);
    return missing;
  });
}

/** A role that was granted the tables one by one keeps working: a new table gives it what the totals do. */
async function extendGrants(transaction: Sql, earlier: readonly string[]): Promise<void> {
  const grants = await selectRows<{ statement: string }>(
    transaction,
    sql`select format('grant %s on tollgate.%I to %s', privilege_type, name,
        case grantee when 0 then 'public' else grantee::regrole::text end) as statement
      from (${TABLES}) as tables (name), pg_class totals, aclexplode(totals.relacl)
      where totals.oid = 'tollgate.usage_totals'::regclass and grantee <> totals.relowner and not ${json(earlier)} ? name`,
  );
  for (const { statement } of grants) await sql.raw(statement).execute(transaction);
}

export async function migrateDatabase(url: string): Promise<string[]> {
  const connections = new ServerConnections(url, 1, CONNECT_MS);
  try {
    return await migrate(connections);
  } catch (error) {
    throw new Error(`cannot migrate Postgres: ${error instanceof StoreUnavailable ? error.detail : causeOf(error)}`);
  } finally {
    await connections.close();
  }
}
