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

export type OwnStores = Awaited<ReturnType<typeof ownStores>>;

/** A Postgres and a Redis that nobody else uses, so that all their work is one side's. */
export async function ownStores(postgresSettings: string[] = []) {
  const [postgres, redis] = await Promise.all([startPostgres(postgresSettings), startRedis()]);
  const stop = () => Promise.all([postgres.kill(), redis.kill()]);
  return {
    databaseUrl: await postgres.createDatabase(),
    redisUrl: redis.url,
    redisPrefix: 'tollgate',
    postgres,
    redis,
    stop,
  };
}

export async function connect({ databaseUrl }: Pick<Stores, 'databaseUrl'>): Promise<pg.Client> {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  return client;
}
