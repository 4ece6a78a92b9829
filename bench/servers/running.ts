import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { killAtExit } from '../../test/support/cleanup/at-exit.js';
import { CORES } from '../harness/cores.js';

const START_TIMEOUT_MS = 60_000;
const POLL_MS = 10;

export interface PinnedServer {
  pid: number;
  /** From the spawn to the first 200 from its health check. */
  readyMs: number;
  stop(): Promise<void>;
}

const running = new Set<PinnedServer['stop']>();

/** Starts a server on the server's core, and waits until `healthUrl` answers. */
export async function startPinned(command: string[], env: NodeJS.ProcessEnv, healthUrl: string): Promise<PinnedServer> {
  const start = performance.now();
  const child = spawn('taskset', ['--cpu-list', CORES.server, ...command], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  killAtExit(child);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const closed = once(child, 'close');
  async function stop() {
    running.delete(stop);
    child.kill('SIGTERM');
    await closed;
  }
  running.add(stop);

  while (!(await isHealthy(healthUrl))) {
    const hasEnded = child.exitCode !== null || child.signalCode !== null;
    if (hasEnded || performance.now() - start > START_TIMEOUT_MS)
      throw new Error(`${command[0]} did not start:\n${log}`);
    await sleep(POLL_MS);
  }
  return { pid: child.pid as number, readyMs: performance.now() - start, stop };
}

export async function stopServers(): Promise<void> {
  await Promise.all([...running].map((stop) => stop()));
}

function isHealthy(url: string): Promise<boolean> {
  return fetch(url).then(
    (response) => response.text().then(() => response.ok),
    () => false,
  );
}
