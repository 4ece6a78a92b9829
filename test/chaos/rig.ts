import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { freshDatabase } from '../support/database.js';
import { startPgBouncer } from '../support/servers/pgbouncer.js';
import { startPostgres } from '../support/servers/postgres.js';
import { startRedis } from '../support/servers/redis.js';
import { startCluster, startSentinel } from '../support/servers/redis-topologies.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';
import { startLossyProxy } from './lossy-proxy.js';

const POLICY = fileURLToPath(new URL('policy', import.meta.url));

export interface RigOptions {
  sidecars?: number;
  redis?: 'single' | 'lossy' | 'sentinel' | 'cluster';
  /** A Postgres that may be broken, or the shared one behind PgBouncer. */
  postgres?: 'own' | 'pgbouncer';
  args?: string[];
  /** The entry point of a build with a protection switched off. */
  main?: string;
}

function endWithTest(server) {
  for (const each of server.servers ?? [server]) onTestFinished(() => each.kill());
  return server;
}

/** Real sidecar processes on real stores, with the product's default time-outs. */
export async function startRig({
  sidecars: count = 3,
  redis: topology = 'single',
  args = [],
  main,
  ...options
}: RigOptions) {
  const redis = endWithTest(await ({ sentinel: startSentinel, cluster: startCluster }[topology] ?? startRedis)());
  const proxy = topology === 'lossy' ? endWithTest(await startLossyProxy(redis.port)) : undefined;
  const postgres = options.postgres === 'own' ? endWithTest(await startPostgres()) : undefined;
  const databaseUrl = postgres?.url ?? (await freshDatabase());
  const bouncer = options.postgres === 'pgbouncer' ? endWithTest(await startPgBouncer(databaseUrl)) : undefined;
  const stores = await freshStores({
    redisUrl: (proxy ?? redis).url,
    databaseUrl: bouncer?.url ?? databaseUrl,
    redisTimeoutMs: 1000,
    databaseTimeoutMs: 3000,
  });

  const start = async () =>
    endWithTest(
      await startSidecar({
        policies: POLICY,
        main,
        args: [...storeArgs(stores), '--admin', '--decision-log', 'none', ...args],
      }),
    );
  const sidecars = await Promise.all(Array.from({ length: count }, start));

  /** Takes sidecars out of service, ends them with `end`, and starts others in their place. */
  async function replace(indexes: number[], end: (sidecar) => Promise<unknown>) {
    await Promise.all(indexes.map((i) => end(sidecars[i])));
    for (const [n, sidecar] of (await Promise.all(indexes.map(start))).entries()) sidecars[indexes[n]] = sidecar;
  }
  return { redis, proxy, postgres, databaseUrl, prefix: stores.redisPrefix, sidecars, replace };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
