import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { tempDir } from '../cleanup/at-exit.js';
import { findProgram } from '../programs/find-program.js';
import type { Program } from '../programs/program.js';
import { type Server, startServer } from './server.js';

export interface RedisOptions {
  /** Such as `['--appendonly', 'yes']`, `['--cluster-enabled', 'yes']` or `['--sentinel']`. */
  args?: string[];
  /** Lines for its configuration file, such as `sentinel monitor ...`. What Redis rewrites there survives a restart. */
  config?: string[];
  port?: number;
  /** Another server than the machine's Redis, such as Valkey. */
  program?: Program;
  /** Stays after the run, unlike the temporary folder used by default. */
  dir?: string;
}

export interface RedisServer extends Server {
  readonly url: string;
}

export function findRedis() {
  return findProgram('redis-server', 'redis-server');
}

/** Starts a Redis on loopback. It persists nothing unless asked to. */
export async function startRedis({ args = [], config = [], ...options }: RedisOptions = {}): Promise<RedisServer> {
  const dir = resolve(options.dir ?? tempDir('redis'));
  const configFile = join(dir, 'redis.conf');
  mkdirSync(dir, { recursive: true });
  writeFileSync(configFile, ['save ""', ...config, ''].join('\n'));

  const server = await startServer(
    {
      program: options.program ?? (await findRedis()),
      args: (port) => [configFile, '--bind', '127.0.0.1', '--port', String(port), ...args],
      dir,
      ready: /Ready to accept connections|Sentinel ID is/,
      stopSignal: 'SIGTERM',
      killSignal: 'SIGKILL',
    },
    options.port,
  );
  return Object.assign(server, { url: `redis://127.0.0.1:${server.port}` });
}
