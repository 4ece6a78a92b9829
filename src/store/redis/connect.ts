import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { causeOf } from '../errors.js';

export type RedisClient = Redis | Cluster;

const URL_FORM =
  /^(rediss?)(?:\+(sentinel|cluster))?:\/\/(?:(?:([^:@/]*):)?([^/]*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?(.*))?$/;
const HOST_FORM = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/;
const SETTINGS = ['ca', 'cert', 'key', 'sentinel_password'];
const ESCAPE_HINT = 'the Redis URL is malformed; percent-encode any of / ? # @ % in its password';
const RECONNECT_MS = 200;

/** Its errors never repeat the URL, which may hold a password. */
export function connectRedis(url: string, timeoutMs: number): RedisClient {
  const [, scheme, topology, username, password, hosts, path = '', query] = URL_FORM.exec(url) ?? [];
  if (!hosts)
    throw new Error('the Redis URL must look like redis://host:port, redis+sentinel://… or redis+cluster://…');
  // What follows an unescaped slash in a password would be taken for a host or a name, and be logged.
  if (path.includes('@')) throw new Error(ESCAPE_HINT);
  const settings = readSettings(query, scheme === 'rediss');
  const nodes = hosts.split(',').map((host) => readHost(host, topology === 'sentinel' ? 26379 : 6379));
  const tls = scheme === 'rediss' ? readTls(settings) : undefined;

  // A command that may have run is never sent again, and none waits for a connection.
  const options = {
    username: username ? decode(username) : undefined,
    password: password ? decode(password) : undefined,
    tls,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: timeoutMs,
    socketTimeout: 2 * timeoutMs,
    connectTimeout: 2000,
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;
  const always = { lazyConnect: true, enableOfflineQueue: false };

  if (topology === 'cluster') {
    if (readDatabase(path) !== 0) throw new Error('Redis Cluster has only database 0');
    const retries = {
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      retryDelayOnTryAgain: 20,
      maxRedirections: 32,
    };
    const refresh = { slotsRefreshInterval: 1000, clusterRetryStrategy: () => RECONNECT_MS };
    return new Cluster(nodes, { ...always, ...retries, ...refresh, redisOptions: options });
  }
  const single = { ...always, ...options, retryStrategy: () => RECONNECT_MS };
  if (topology !== 'sentinel') {
    if (nodes.length > 1) throw new Error('the Redis URL has several hosts; use redis+sentinel:// or redis+cluster://');
    // Hosted services route by the name, which Node does not send by itself.
    const servername = nodes.find(({ host }) => !isIP(host))?.host;
    return new Redis({ ...single, ...nodes[0], tls: tls && { ...tls, servername }, db: readDatabase(path) });
  }
  const [name, db = ''] = path.split('/');
  if (!name) throw new Error('a Sentinel URL needs the name of its master, as in redis+sentinel://host:26379/name');
  return new Redis({
    ...single,
    name: decode(name),
    db: readDatabase(db),
    sentinels: nodes,
    sentinelPassword: settings.get('sentinel_password') ?? undefined,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelCommandTimeout: timeoutMs,
    sentinelRetryStrategy: () => RECONNECT_MS,
    failoverDetector: true,
  });
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new Error(ESCAPE_HINT);
  }
}

function readSettings(query: string | undefined, isTls: boolean): URLSearchParams {
  const settings = new URLSearchParams(query);
  for (const name of settings.keys()) {
    if (!SETTINGS.includes(name)) throw new Error(`the Redis URL takes only the settings ${SETTINGS.join(', ')}`);
    if (!isTls && name !== 'sentinel_password') throw new Error(`"${name}" in the Redis URL needs rediss://`);
  }
  return settings;
}

function readHost(text: string, defaultPort: number) {
  const [, ipv6, name, port = defaultPort] = HOST_FORM.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || Number(port) > 65535) throw new Error('the Redis URL has a malformed host or port');
  return { host, port: Number(port) };
}

function readDatabase(text: string): number {
  if (!/^\d*$/.test(text)) throw new Error('the database in the Redis URL must be a number');
  return Number(text);
}

function readTls(settings: URLSearchParams) {
  const read = (name: string) => {
    const file = settings.get(name);
    try {
      return file === null ? undefined : readFileSync(file);
    } catch (error) {
      throw new Error(`cannot read "${name}" of the Redis URL: ${causeOf(error)}`);
    }
  };
  return { ca: read('ca'), cert: read('cert'), key: read('key') };
}
