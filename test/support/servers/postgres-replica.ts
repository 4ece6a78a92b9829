import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findPostgres } from '../programs/find-postgres.js';
import { run } from '../programs/program.js';
import { tempDirFor } from '../programs/unprivileged.js';
import { startForwarder } from './forwarder.js';
import { startPostgres, startPostgresIn } from './postgres.js';

const REPLICATION = ['--wal_level=replica', '--max_wal_senders=4', '--wal_keep_size=256MB'];

/** A primary and its streaming replica, which falls behind once their `link` is cut. */
export async function startReplicatedPostgres() {
  const primary = await startPostgres(REPLICATION);
  const dir = tempDirFor((await findPostgres()).postgres.user, 'postgres-replica');
  // A cold copy, since these programs come without pg_basebackup.
  await primary.stop();
  await run({ path: 'cp' }, ['-Rp', join(primary.dir, 'data'), dir]);
  writeFileSync(join(dir, 'data/standby.signal'), '');
  await primary.restart();

  const link = await startForwarder(primary);
  const source = `--primary_conninfo=host=127.0.0.1 port=${link.port} user=postgres`;
  const replica = await startPostgresIn(dir, [...REPLICATION, source]);
  return { url: primary.url, primary, replica, link, servers: [replica, link, primary] };
}
