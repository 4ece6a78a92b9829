import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { toCallError } from '../../src/api/errors.js';
import { callWithJson } from '../../src/api/method.js';
import { startServer } from '../../src/api/server.js';
import { openRuntime, openSandbox, type RuntimeOptions, type Sandbox } from '../../src/cli/runtime.js';
import { compilePolicy, loadPolicy } from '../../src/policy/load.js';
import type { Policy } from '../../src/policy/model.js';
import { formatProblem } from '../../src/policy/source/problem.js';
import type { SharedOptions } from '../../src/store/open.js';
import { Telemetry } from '../../src/telemetry/telemetry.js';
import { migratedDatabase } from './database.js';
import { connectGrpc, type Json } from './grpc-client.js';
import { type RedisServer, startRedis } from './servers/redis.js';
import { ADMIN_TOKEN } from './sidecar.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 } as const;

// Shared by the test files of one worker, and ended with it.
let redis: Promise<RedisServer> | undefined;
let sandbox: Promise<Sandbox> | undefined;

/** A folder, or the text of a policy. */
export function policyOf(source: string): Policy {
  const { policy, problems } = source.includes('\n')
    ? compilePolicy([{ path: 'policy.yaml', text: source }])
    : loadPolicy(source);
  if (!policy) throw new Error(problems.map(formatProblem).join('\n'));
  return policy;
}

export function testClock(start = '2026-01-01T00:00:00Z') {
  let now = Date.parse(start);
  return Object.assign(() => now, {
    set: (time: string | number) => {
      now = new Date(time).getTime();
    },
    advance: (milliseconds: number) => {
      now += milliseconds;
    },
  });
}

/** A new, migrated database, and a new prefix on the shared Redis. */
export async function freshStores(options: Partial<SharedOptions> = {}): Promise<SharedOptions> {
  if (!options.redisUrl) redis ??= startRedis();
  return {
    kind: 'shared',
    databaseUrl: options.databaseUrl ?? (await migratedDatabase()),
    redisUrl: options.redisUrl ?? (await redis)?.url ?? '',
    redisPrefix: randomUUID(),
    // A busy machine must not look like an outage.
    redisTimeoutMs: 20_000,
    databaseTimeoutMs: 20_000,
    keyTtlSeconds: 3600,
    databaseConnections: 4,
    durability: 'async',
    migrate: true,
    ...options,
  };
}

/** The command line of a sidecar process on these stores. */
export function storeArgs(stores: SharedOptions): string[] {
  return [
    ['--database-url', stores.databaseUrl],
    ['--database-timeout', `${stores.databaseTimeoutMs}`],
    ['--redis-url', stores.redisUrl],
    ['--redis-prefix', stores.redisPrefix],
    ['--redis-timeout', `${stores.redisTimeoutMs}`],
  ].flat();
}

export interface TollgateOptions extends Partial<Pick<RuntimeOptions, 'clock' | 'admin' | 'cacheSize'>> {
  policy: string;
  /** Those of another Tollgate, to share them. Fresh ones when left out. */
  stores?: SharedOptions;
}

/** Tollgate in this process, on real Redis and Postgres and behind real gRPC. It ends with the test. */
export async function startTollgate({ policy, clock, admin = { token: ADMIN_TOKEN }, ...options }: TollgateOptions) {
  const stores = options.stores ?? (await freshStores());
  const logs: Json[] = [];
  const telemetry = new Telemetry(pino({}, { write: (line) => void logs.push(JSON.parse(line)) }), {
    decisionLog: 'none',
  });
  const runtime = await openRuntime({ ...options, policy: policyOf(policy), telemetry, stores, clock, admin });
  const server = await startServer({
    methods: runtime.methods,
    searches: runtime.searches,
    webhook: runtime.webhook,
    grpc: ANY_PORT,
    http: ANY_PORT,
    maxInFlight: 10_000,
    observer: telemetry,
  });
  const address = (listener: Json) => `127.0.0.1:${listener.port}`;
  const client = connectGrpc(address(server.grpc), { token: admin.token });

  let closing: Promise<void> | undefined;
  const close = () => {
    client.close();
    closing ??= server.close(0).then(runtime.close);
    return closing;
  };
  onTestFinished(close);
  return {
    call: client.call,
    services: runtime.services,
    stores,
    logs,
    grpcAddress: address(server.grpc),
    httpUrl: `http://${address(server.http)}`,
    sql: (text: string, values?: unknown[]) => query(stores.databaseUrl, text, values),
    close,
  };
}

/** Tollgate on the embedded store, in memory and with no transport. One runs at a time, and the first takes seconds. */
export async function startEmbedded({ policy, clock = Date.now }: Pick<TollgateOptions, 'policy' | 'clock'>) {
  sandbox ??= openSandbox();
  const { methods, services, adminToken, close } = await (await sandbox).start(policyOf(policy), clock);
  const call = async (name: string, json: unknown = {}, token = adminToken): Promise<Json> => {
    const method = methods.find(({ snakeName }) => snakeName === name);
    if (!method) throw new Error(`there is no method ${name}`);
    return callWithJson(method, json, token).catch((thrown) =>
      Promise.reject(Object.assign(thrown, { code: toCallError(thrown).code })),
    );
  };
  onTestFinished(close);
  return { call, services, close };
}

/** For `describe.each`: what holds for one counter store must hold for the other. */
export const BOTH_STORES = [
  { name: 'Redis and Postgres', start: startTollgate },
  { name: 'the embedded store', start: startEmbedded },
];

export async function query(databaseUrl: string, text: string, values?: unknown[]): Promise<Json[]> {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}
