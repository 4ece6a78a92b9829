import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { findPostgres } from '../programs/find-postgres.js';
import { run } from '../programs/program.js';
import { tempDirFor } from '../programs/unprivileged.js';
import { type Server, startServer } from './server.js';

const INITDB_ARGS = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync'];

const SETTINGS = [
  '--listen_addresses=127.0.0.1',
  '--unix_socket_directories=',
  '--max_connections=200',
  // A commit still survives a crash of Postgres, just not one of the machine.
  '--fsync=off',
  // The tests make hundreds of databases. Each would be written to the log whole, and visited once a minute.
  '--wal_level=minimal',
  '--max_wal_senders=0',
  '--autovacuum_naptime=1h',
];

export interface PostgresServer extends Server {
  /** Of the `postgres` database, as the superuser. */
  readonly url: string;
  /** Returns the URL of a new, empty database. */
  createDatabase(): Promise<string>;
}

/** Starts a new Postgres cluster on loopback. `settings` are such as `--max_connections=500`. */
export async function startPostgres(settings: string[] = []): Promise<PostgresServer> {
  const { initdb, postgres } = await findPostgres();
  const dir = tempDirFor(postgres.user, 'postgres');
  await run(initdb, ['-D', 'data', ...INITDB_ARGS], dir);
  return startPostgresIn(dir, settings);
}

/** Starts the cluster that is in the folder `data` of `dir`. */
export async function startPostgresIn(dir: string, settings: string[]): Promise<PostgresServer> {
  const { postgres } = await findPostgres();
  const server = await startServer({
    program: postgres,
    args: (port) => ['-D', 'data', '-p', String(port), ...SETTINGS, ...settings],
    dir,
    ready: /ready to accept (read-only )?connections/,
    stopSignal: 'SIGINT',
    // Stops every backend at once and forces crash recovery. SIGKILL would leave backends and shared memory behind.
    killSignal: 'SIGQUIT',
  });
  const url = `postgres://postgres@127.0.0.1:${server.port}/postgres`;
  return Object.assign(server, { url, createDatabase: () => createDatabase(url) });
}

export async function createDatabase(serverUrl: string, template = 'template1'): Promise<string> {
  const name = `test_${randomBytes(8).toString('hex')}`;
  const client = new pg.Client(serverUrl);
  await client.connect();
  try {
    await client.query(`create database ${name} template ${template}`);
  } finally {
    await client.end();
  }
  return new URL(name, serverUrl).href;
}
