import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'ioredis';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { causeOf, StoreUnavailable } from '../errors.js';
import { connectRedis, type RedisClient } from './connect.js';

const FOLDER = new URL('.', import.meta.url);
/** The name of a Lua file in this folder. */
type Script = 'apply' | 'settle' | 'claim' | 'survey' | 'lease';
type Scripted = Record<`${Script}Script`, (keyCount: number, keys: string[], args: string[]) => Promise<unknown>>;

const START_MS = 3000;
const MISCONFIGURED = /NOAUTH|WRONGPASS|NOPERM|AUTH|DB index|certificate/i;
/** Errors that come before a script has changed anything. */
const CLEAN_FAILURE = /enableOfflineQueue|^(OOM|READONLY|LOADING|BUSY|MISCONF|NOREPLICAS|MASTERDOWN|CLUSTERDOWN)/;

export interface RedisSettings {
  readonly redisUrl: string;
  readonly redisPrefix: string;
  readonly redisTimeoutMs: number;
}

/** The connection to Redis. Every failure leaves it as a `StoreUnavailable`. */
export class RedisLink {
  readonly prefix: string;
  private readonly client: RedisClient;
  private subscriber?: RedisClient;

  constructor(
    private readonly settings: RedisSettings,
    private readonly telemetry: Telemetry,
  ) {
    if (!/^[\w.:-]{1,64}$/.test(settings.redisPrefix))
      throw new Error('the Redis prefix takes letters, digits and _ . : -');
    this.prefix = settings.redisPrefix;
    this.client = this.newClient();
    for (const file of readdirSync(FOLDER).filter((name) => name.endsWith('.lua')))
      this.client.defineCommand(file.replace('.lua', 'Script'), { lua: readFileSync(new URL(file, FOLDER), 'utf8') });
  }

  /** There, a script may touch the keys of one shard only. */
  get isCluster(): boolean {
    return this.client instanceof Cluster;
  }

  /** A Redis that is away does not stop the start. One that refuses us does. */
  async open(): Promise<void> {
    let cause = 'no answer';
    const noteCause = (error: Error) => {
      if (!MISCONFIGURED.test(cause)) cause = causeOf((error as { lastNodeError?: Error }).lastNodeError ?? error);
    };
    this.client.on('error', noteCause);
    await Promise.race([this.client.connect().catch(() => {}), sleep(START_MS, undefined, { ref: false })]);
    this.client.off('error', noteCause);

    if (MISCONFIGURED.test(cause)) throw new Error(`cannot use Redis: ${cause}`);
    if (this.client.status === 'ready') await this.warnOfEviction();
    else this.telemetry.log.warn({ cause }, 'Redis is out of reach; answering from the ledger until it is back');
  }

  run<Reply>(script: Script, keys: string[], ...args: string[]): Promise<Reply> {
    return this.guard(
      (this.client as unknown as Scripted)[`${script}Script`](keys.length, keys, args),
    ) as Promise<Reply>;
  }

  command<Reply>(send: (client: RedisClient) => Promise<Reply>): Promise<Reply> {
    return this.guard(send(this.client));
  }

  publish(channel: string, message: string): void {
    // The poll makes up for a lost message.
    this.client.publish(`${this.prefix}:${channel}`, message).catch(() => {});
  }

  subscribe(channel: string, listener: (message: string) => void): void {
    const subscriber = this.newClient();
    this.subscriber = subscriber;
    subscriber.on('message', (_: string, message: string) => listener(message));
    subscriber.on('ready', () => void subscriber.subscribe(`${this.prefix}:${channel}`).catch(() => {}));
    subscriber.connect().catch(() => {});
  }

  close(): void {
    this.client.disconnect();
    this.subscriber?.disconnect();
  }

  private newClient(): RedisClient {
    const client = connectRedis(this.settings.redisUrl, this.settings.redisTimeoutMs);
    client.on('error', (error: Error) => this.telemetry.storeFailed('redis', causeOf(error)));
    return client;
  }

  private guard<Reply>(reply: Promise<Reply>): Promise<Reply> {
    return reply.catch((error: unknown) => {
      const cause = causeOf(error);
      this.telemetry.storeFailed('redis', cause);
      throw new StoreUnavailable('redis', cause, !CLEAN_FAILURE.test(cause));
    });
  }

  private async warnOfEviction(): Promise<void> {
    const servers = this.client instanceof Cluster ? this.client.nodes('master') : [this.client];
    const reports = await Promise.all(servers.map((server) => server.info('memory').catch(() => '')));
    const evicting = reports.find(
      (report) => /^maxmemory:[1-9]/m.test(report) && !report.includes('policy:noeviction'),
    );
    const policy = evicting && /^maxmemory_policy:(\S+)/m.exec(evicting)?.[1];
    if (policy)
      this.telemetry.log.warn({ policy }, 'Redis may evict keys and holds; set maxmemory-policy to noeviction');
  }
}
