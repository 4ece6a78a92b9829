import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { freshDatabase } from '../support/database.js';
import { startMariadb } from '../support/servers/mariadb.js';

export interface Database {
  readonly dialect: 'postgres' | 'mysql';
  /** Runs a prepared statement. */
  query(sql: string, params?: unknown[]): Promise<Record<string, unknown>[]>;
  close(): Promise<unknown>;
}

export async function openPostgres(): Promise<Database> {
  const client = new pg.Client(await freshDatabase());
  await client.connect();
  // Neither the session's zone nor a column's collation may matter.
  await client.query(`SET TIME ZONE 'Asia/Kathmandu'; SET jit = off;
    CREATE COLLATION caseless (provider = icu, locale = '@colStrength=primary', deterministic = false)`);
  return {
    dialect: 'postgres',
    query: async (sql, params) => (await client.query(sql, params)).rows,
    close: () => client.end(),
  };
}

export async function openMariadb(): Promise<Database> {
  const server = await startMariadb();
  const connection = await createConnection({ host: '127.0.0.1', port: server.port, user: 'root', charset: 'utf8mb4' });
  await connection.query('CREATE DATABASE filters');
  await connection.query('USE filters');
  await connection.query(`SET time_zone = '+05:45'`);
  return {
    dialect: 'mysql',
    async query(sql, params = []) {
      const [rows] = await connection.execute(sql, params);
      connection.unprepare(sql);
      return rows;
    },
    close: () => connection.end().finally(server.kill),
  };
}

/** Adds rows, each a list with a value for every column. */
export async function insert({ dialect, query }: Database, table: string, rows: unknown[][]) {
  let position = 0;
  const tuples = rows.map((row) => `(${row.map(() => (dialect === 'mysql' ? '?' : `$${++position}`))})`);
  await query(`INSERT INTO ${table} VALUES ${tuples}`, rows.flat());
}

/** The column `n` of the rows that meet a condition. */
export async function select({ query }: Database, table: string, { where, params }) {
  return (await query(`SELECT n FROM ${table} WHERE ${where} ORDER BY n`, params)).map(({ n }) => n);
}
