import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../cleanup/at-exit.js';
import { findProgram } from '../programs/find-program.js';
import { type Server, startServer } from './server.js';

/** Starts an empty MariaDB on loopback. It has no accounts, so any user may connect. */
export async function startMariadb(): Promise<Server> {
  const program = await findProgram('mariadb-server-core', 'mariadbd');
  const dir = tempDir('mariadb');
  mkdirSync(join(dir, 'data'));
  return startServer({
    program,
    args: (port) => [
      '--no-defaults',
      `--datadir=${join(dir, 'data')}`,
      `--socket=${join(dir, 'socket')}`,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      '--skip-grant-tables',
      '--character-set-server=utf8mb4',
      '--innodb-flush-log-at-trx-commit=0',
      ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    ],
    dir,
    ready: /ready for connections/,
    stopSignal: 'SIGTERM',
    killSignal: 'SIGKILL',
  });
}
