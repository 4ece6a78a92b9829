import pg from 'pg';
import { startPostgres } from '../../test/support/servers/postgres.js';
import { startRedis } from '../../test/support/servers/redis.js';

export interface Stores {
  databaseUrl: string;
  redisUrl: string;
  redisPrefix: string;
}

const startBoth = () => Promise.all([startPostgres(), startRedis()]);
let servers: ReturnType<typeof startBoth> | undefined;

/** An empty database and an unused Redis prefix, on the one Postgres and the one Redis of this run. */
export async function newStores(): Promise<Stores> {
  servers ??= startBoth();
  const [postgres, redis] = await servers;
  const databaseUrl = await postgres.createDatabase();
  return { databaseUrl, redisUrl: redis.url, redisPrefix: databaseUrl.slice(-8) };
}

export async function connect({ databaseUrl }: Stores): Promise<pg.Client> {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  return client;
}
