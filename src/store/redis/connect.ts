import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { type OnUnusable, passwordFrom, secureContextFrom } from '../credentials.js';
import { type RedisUrl, readRedisUrl } from './url.js';

export type RedisClient = Redis | Cluster;

const RECONNECT_MS = 200;

export function connectRedis(text: string, timeoutMs: number, onUnusable: OnUnusable = () => {}): RedisClient {
  const url = readRedisUrl(text);
  const { topology, nodes, username, password, db, settings } = url;
  const tlsFor = url.isTls ? readTls(url, onUnusable) : undefined;
  const usePasswordFiles = readPasswordFiles(url, onUnusable);

  // A command that may have run is never sent again, and none waits for a connection.
  const options = {
    username,
    password,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: timeoutMs,
    socketTimeout: 2 * timeoutMs,
    connectTimeout: 2000,
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;
  const always = { lazyConnect: true, enableOfflineQueue: false };

  if (topology === 'cluster') {
    const retries = {
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      retryDelayOnTryAgain: 20,
      maxRedirections: 32,
    };
    const refresh = { slotsRefreshInterval: 1000, clusterRetryStrategy: () => RECONNECT_MS };
    const cluster = new Cluster(nodes, { ...always, ...retries, ...refresh, redisOptions: options });
    // A node is announced before it is dialled.
    return cluster.on('+node', (node: Redis) => {
      node.options.tls = tlsFor?.(node.options.host);
      usePasswordFiles(node);
    });
  }
  const single = { ...always, ...options, db, retryStrategy: () => RECONNECT_MS };
  if (topology !== 'sentinel')
    return usePasswordFiles(new Redis({ ...single, ...nodes[0], tls: tlsFor?.(nodes[0]?.host) }));
  const tls = tlsFor?.();
  return usePasswordFiles(
    new Redis({
      ...single,
      name: url.name,
      sentinels: nodes,
      sentinelUsername: settings.get('sentinel_username') ?? undefined,
      sentinelPassword: settings.get('sentinel_password') ?? undefined,
      tls,
      sentinelTLS: tls,
      enableTLSForSentinelMode: url.isTls,
      sentinelCommandTimeout: timeoutMs,
      sentinelRetryStrategy: () => RECONNECT_MS,
      failoverDetector: true,
    }),
  );
}

function fileOf({ settings }: RedisUrl, setting: string) {
  const path = settings.get(setting);
  return path === null ? undefined : { path, name: `"${setting}" of the Redis URL` };
}

/** ioredis takes no function for a password, but it looks at a client's options for each connection. */
function readPasswordFiles(url: RedisUrl, onUnusable: OnUnusable): (client: Redis) => Redis {
  const files = { password: fileOf(url, 'password_file'), sentinelPassword: fileOf(url, 'sentinel_password_file') };
  const getters: PropertyDescriptorMap = {};
  for (const [option, file] of Object.entries(files)) {
    if (file) getters[option] = { enumerable: true, get: passwordFrom(file, onUnusable) };
  }
  return (client) => {
    Object.defineProperties(client.options, getters);
    return client;
  };
}

/** The options for a host, or for whichever one a Sentinel names. */
function readTls(url: RedisUrl, onUnusable: OnUnusable): (host?: string) => ConnectionOptions {
  const files = { ca: fileOf(url, 'ca'), cert: fileOf(url, 'cert'), key: fileOf(url, 'key') };
  const context = secureContextFrom(files, onUnusable);
  const names = url.nodes.map(({ host }) => host).filter((host) => !isIP(host));
  return (host) => ({
    get secureContext() {
      return context();
    },
    // Hosted services route by the name, which Node does not send by itself.
    servername: host && isIP(host) ? names[0] : host,
    // Nodes are often known by address, with a certificate for the service's name. Whoever has that names them anyway.
    checkServerIdentity(asked, certificate) {
      const dialled = host ?? asked;
      const faults = [dialled, ...(isIP(dialled) ? names : [])].map((name) => checkServerIdentity(name, certificate));
      return faults.includes(undefined) ? undefined : faults.at(-1);
    },
  });
}
