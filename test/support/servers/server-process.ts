import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { killAtExit } from '../cleanup/at-exit.js';
import { type Program, spawnOptions } from '../programs/program.js';

const START_TIMEOUT_MS = 30_000;
const STOP_TIMEOUT_MS = 10_000;

export interface ServerSpec {
  program: Program;
  args(port: number): string[];
  /** The working directory, which also gets `server.log`. */
  dir: string;
  /** Its log line for being ready. Unlike an open port, that cannot come from someone else's server. */
  ready: RegExp;
  stopSignal: NodeJS.Signals;
  killSignal: NodeJS.Signals;
}

export interface ServerProcess {
  pid: number;
  end(signal: NodeJS.Signals): Promise<void>;
}

/** Spawns a server and waits until it is ready. If it never is, the error has its log. */
export async function spawnServer(spec: ServerSpec, port: number): Promise<ServerProcess> {
  // A file, since a pipe would fill up and stall the server while a test blocks.
  const logFile = join(spec.dir, 'server.log');
  const log = openSync(logFile, 'w');
  const child = spawn(spec.program.path, spec.args(port), {
    ...spawnOptions(spec.program, spec.dir),
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  killAtExit(child, spec.killSignal);
  await once(child, 'spawn');
  child.unref();

  const running = () => child.exitCode === null && child.signalCode === null;

  async function end(signal: NodeJS.Signals) {
    if (!running()) return;
    const exited = once(child, 'exit');
    const escalation = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    child.kill(signal);
    // A test may have frozen it with SIGSTOP.
    child.kill('SIGCONT');
    await exited;
    clearTimeout(escalation);
  }

  const deadline = performance.now() + START_TIMEOUT_MS;
  while (running() && performance.now() < deadline) {
    if (spec.ready.test(readFileSync(logFile, 'utf8'))) return { pid: child.pid as number, end };
    await sleep(10);
  }
  await end(spec.killSignal);
  throw new Error(`${spec.program.path} did not start on port ${port}:\n${readFileSync(logFile, 'utf8')}`);
}
