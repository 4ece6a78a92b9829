import { Kysely, PostgresDialect, type PostgresPool, type RawBuilder, sql } from 'kysely';

/** Rows get their types from the descriptors in tables.ts, and from each query. */
export type Sql = Kysely<Record<string, Record<string, unknown>>>;

export interface Connection {
  query(text: string, values: readonly unknown[]): Promise<{ rows: unknown[] }>;
  release(): void;
}

/** A Postgres server or the embedded one. */
export interface Connections {
  connect(timeoutMs: number): Promise<Connection>;
  close(): Promise<void>;
}

export interface Database {
  /** For what a decision waits for. */
  readonly prompt: Sql;
  /** For administration and upkeep. */
  readonly patient: Sql;
  close(): Promise<void>;
}

export function openDatabase(connections: Connections, promptMs: number): Database {
  return {
    prompt: sqlOver(connections, promptMs),
    patient: sqlOver(connections, Math.max(promptMs, 60_000)),
    close: () => connections.close(),
  };
}

export function sqlOver(connections: Connections, timeoutMs: number): Sql {
  const pool = { connect: () => connections.connect(timeoutMs), end: async () => {} };
  return new Kysely({ dialect: new PostgresDialect({ pool: pool as unknown as PostgresPool }) });
}

/** Values travel as JSON in both directions, which the two drivers treat alike. */
export const json = (value: unknown) => sql`${JSON.stringify(value)}::text::jsonb`;

/** A list without escapes reads the same as JSON and as an array, and V8 writes JSON much faster than the drivers do arrays. */
export function textArray(values: readonly (string | undefined)[]) {
  const text = JSON.stringify(values);
  return text.includes('\\')
    ? sql`array(select jsonb_array_elements_text(${text}::text::jsonb))`
    : sql`${`{${text.slice(1, -1)}}`}::text::text[]`;
}

export const timestamp = (instant: number) => sql`${new Date(instant).toISOString()}::text::timestamptz`;

export async function selectRows<Row>(db: Sql, query: RawBuilder<unknown>): Promise<Row[]> {
  const { rows } = await sql<{ row: Row }>`with found as (${query}) select to_jsonb(found) as row from found`.execute(
    db,
  );
  return rows.map(({ row }) => row);
}

export async function selectRow<Row>(db: Sql, query: RawBuilder<unknown>): Promise<Row> {
  const [row] = await selectRows<Row>(db, query);
  if (!row) throw new Error('a query that always has a row had none');
  return row;
}
