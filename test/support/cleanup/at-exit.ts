import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';

type Order =
  | { type: 'kill'; pid: number; signal: NodeJS.Signals }
  | { type: 'forget'; pid: number }
  | { type: 'remove'; dir: string };

let reaper: Writable | undefined;

/** Ends `child` when this process ends, even by `kill -9`. */
export function killAtExit(child: ChildProcess, signal: NodeJS.Signals = 'SIGKILL'): void {
  const { pid } = child;
  if (pid === undefined) return;
  tellReaper({ type: 'kill', pid, signal });
  // The pid may go to an unrelated process next.
  child.once('exit', () => tellReaper({ type: 'forget', pid }));
}

/** A new folder that is removed when this process ends. */
export function tempDir(name: string, parent = tmpdir()): string {
  const dir = mkdtempSync(join(parent, `tollgate-${name}-`));
  tellReaper({ type: 'remove', dir });
  return dir;
}

function tellReaper(order: Order): void {
  reaper ??= startReaper();
  reaper.write(`${JSON.stringify(order)}\n`);
}

function startReaper(): Writable {
  const script = fileURLToPath(new URL('reaper.js', import.meta.url));
  // Detached, so that Ctrl-C does not end it along with the tests.
  const child = spawn(process.execPath, [script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  child.unref();
  // A worker whose runner was killed would otherwise live on, and its servers with it.
  process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  return child.stdin;
}
