import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../free-port.js';
import { findProgram } from '../programs/find-program.js';
import { tempDirFor, unprivilegedUser } from '../programs/unprivileged.js';
import { startServer } from './server.js';

/** PgBouncer in transaction mode, with so few connections that clients must share them. */
export async function startPgBouncer(databaseUrl: string) {
  const user = unprivilegedUser();
  const program = { ...(await findProgram('pgbouncer', 'pgbouncer', user)), user };
  const dir = tempDirFor(user, 'pgbouncer');
  const [port, url] = [await freePort(), new URL(databaseUrl)];
  writeFileSync(
    join(dir, 'pgbouncer.ini'),
    `[databases]
     * = host=127.0.0.1 port=${url.port} user=postgres
     [pgbouncer]
     listen_addr = 127.0.0.1
     listen_port = ${port}
     unix_socket_dir =
     auth_type = any
     pool_mode = transaction
     default_pool_size = 3
     server_login_retry = 1
    `.replace(/^ +/gm, ''),
  );
  const spec = { program, args: () => ['pgbouncer.ini'], dir, ready: /process up/ };
  const server = await startServer({ ...spec, stopSignal: 'SIGTERM', killSignal: 'SIGKILL' }, port);
  url.port = String(port);
  return Object.assign(server, { url: url.href });
}
