import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { killAtExit, tempDir } from './cleanup/at-exit.js';
import { connectGrpc, type GrpcClient } from './grpc-client.js';

const MAIN = fileURLToPath(new URL('../../bin/tollgate.js', import.meta.url));
const SHIFTED_CLOCK = new URL('shifted-clock.js', import.meta.url);

export const ADMIN_TOKEN = 'an-admin-token-for-tests';

type Environment = Record<string, string | undefined>;

export interface SidecarOptions {
  policies: string;
  /** Such as `--admin`, or the stores' URLs. Without those, it has an embedded store in a new folder. */
  args?: string[];
  /** TOLLGATE_ADMIN_TOKEN is ADMIN_TOKEN unless this says otherwise. */
  env?: Environment;
  /** Another build's entry point. */
  main?: string;
  /** How far its clock is ahead. */
  clockOffsetMs?: number;
}

export interface Sidecar {
  pid: number;
  grpcAddress: string;
  httpUrl: string;
  /** The lines so far. */
  stdout: string[];
  stderr: string[];
  /** Over gRPC, with the admin token. */
  call: GrpcClient['call'];
  /** Sends SIGTERM, and resolves to the exit code. */
  stop(): Promise<number | null>;
  kill(): Promise<void>;
}

/** Runs the built `tollgate serve` on free loopback ports, and waits until it listens. */
export async function startSidecar({
  policies,
  args = [],
  env,
  main,
  clockOffsetMs,
}: SidecarOptions): Promise<Sidecar> {
  const settings = {
    TOLLGATE_GRPC: '127.0.0.1:0',
    TOLLGATE_HTTP: '127.0.0.1:0',
    TOLLGATE_DATA_DIR: tempDir('data'),
    TOLLGATE_ADMIN_TOKEN: ADMIN_TOKEN,
    ...(clockOffsetMs && { NODE_OPTIONS: `--import=${SHIFTED_CLOCK}?ms=${clockOffsetMs}` }),
    ...env,
  };
  const { child, stdout, stderr, exited, printed } = spawnTollgate(
    ['serve', '--policies', policies, ...args],
    settings,
    main,
  );
  const addresses = await Promise.race([Promise.all([printed(/^ {2}gRPC +(.+)/), printed(/^ {2}HTTP +(.+)/)]), exited]);
  if (!Array.isArray(addresses)) throw new Error(`tollgate serve ended with ${addresses}:\n${stderr.join('\n')}`);

  const [grpcAddress, httpUrl] = addresses;
  const client = connectGrpc(grpcAddress, { token: settings.TOLLGATE_ADMIN_TOKEN });
  const end = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return exited.finally(client.close);
  };
  return {
    pid: child.pid as number,
    grpcAddress,
    httpUrl,
    stdout,
    stderr,
    call: client.call,
    stop: () => end('SIGTERM'),
    kill: async () => void (await end('SIGKILL')),
  };
}

/** Runs the built `tollgate` to its end. */
export async function runTollgate(args: string[], env: Environment = {}, main?: string) {
  const { stdout, stderr, exited } = spawnTollgate(args, env, main);
  return { status: await exited, stdout: stdout.join('\n'), stderr: stderr.join('\n') };
}

function spawnTollgate(args: string[], env: Environment, main = MAIN) {
  const child = spawn(process.execPath, [main, ...args], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  killAtExit(child);
  const stdout: string[] = [];
  const stderr: string[] = [];
  createInterface(child.stdout).on('line', (line) => stdout.push(line));
  const errorLines = createInterface(child.stderr).on('line', (line) => stderr.push(line));

  /** The first group of the next line on stderr that matches. */
  const printed = (pattern: RegExp) =>
    new Promise<string>((resolve) => {
      errorLines.on('line', (line) => {
        const found = line.match(pattern)?.[1];
        if (found) resolve(found);
      });
    });
  const exited = once(child, 'close').then(([status]) => status as number | null);
  return { child, stdout, stderr, exited, printed };
}
