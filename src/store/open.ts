import type { Telemetry } from '../telemetry/telemetry.js';
import { ChangeFeed } from './change-feed.js';
import { openEmbedded } from './embedded/connections.js';
import { EmbeddedUsage } from './embedded/embedded-usage.js';
import { type Connections, type Database, openDatabase } from './postgres/database.js';
import { Ledger } from './postgres/ledger.js';
import { migrate } from './postgres/migrate.js';
import { ServerConnections } from './postgres/server-connections.js';
import { preparePostgres } from './postgres/start.js';
import { RedisLink, type RedisSettings } from './redis/link.js';
import { RedisNotes } from './redis-notes.js';
import { SharedUsage } from './shared-usage.js';
import type { UsageStore } from './usage.js';

export interface EmbeddedOptions {
  readonly kind: 'embedded';
  readonly dataDir: string;
  readonly keyTtlSeconds?: number;
  readonly retentionDays?: number;
}

export interface SharedOptions extends RedisSettings {
  readonly kind: 'shared';
  readonly databaseUrl: string;
  readonly databaseConnections: number;
  readonly databaseTimeoutMs: number;
  readonly durability: 'async' | 'sync';
  readonly migrate: boolean;
  readonly keyTtlSeconds: number;
  readonly retentionDays?: number;
}

export type StoreOptions = EmbeddedOptions | SharedOptions;

export interface Stores {
  readonly kind: StoreOptions['kind'];
  readonly database: Database;
  readonly ledger: Ledger;
  readonly usage: UsageStore;
  readonly feed: ChangeFeed;
  readonly notes?: RedisNotes;
  close(): Promise<void>;
}

/** Reservations lapse by Redis's clock, unless `clock` is given to stand in for it. */
export async function openStores(options: StoreOptions, telemetry: Telemetry, clock?: () => number): Promise<Stores> {
  if (options.kind === 'shared') return openShared(options, telemetry, clock);
  const connections = await openEmbedded(options.dataDir);
  await migrate(connections);
  return embeddedStores(connections, telemetry, options.keyTtlSeconds);
}

export function embeddedStores(connections: Connections, telemetry: Telemetry, keyTtlSeconds = 3600): Stores {
  const database = openDatabase(connections, Infinity);
  const ledger = new Ledger(database);
  const usage = new EmbeddedUsage(ledger, keyTtlSeconds * 1000);
  const close = () => usage.close().finally(() => database.close());
  return { kind: 'embedded', database, ledger, usage, feed: new ChangeFeed(database.prompt, telemetry), close };
}

async function openShared(options: SharedOptions, telemetry: Telemetry, clock?: () => number): Promise<Stores> {
  const link = new RedisLink(options, telemetry);
  const onFailure = (cause: string) => telemetry.storeFailed('postgres', cause);
  const onUrlFault = (cause: string) => telemetry.warnSparingly('a setting of the database URL is not used', { cause });
  const { databaseUrl, databaseConnections, databaseTimeoutMs } = options;
  const connections = new ServerConnections(databaseUrl, databaseConnections, databaseTimeoutMs, onFailure, onUrlFault);
  const database = openDatabase(connections, databaseTimeoutMs);
  try {
    await Promise.all([link.open(), preparePostgres(connections, database, options.migrate, telemetry)]);
  } catch (error) {
    link.close();
    await database.close();
    throw error;
  }

  const ledger = new Ledger(database);
  const usage = new SharedUsage(link, ledger, { ...options, clock }, telemetry);
  await usage.start();
  const feed = new ChangeFeed(database.prompt, telemetry, link);
  const close = async () => {
    await Promise.all([usage.close(), feed.stop()]);
    link.close();
    await database.close();
  };
  return { kind: 'shared', database, ledger, usage, feed, notes: new RedisNotes(link), close };
}
