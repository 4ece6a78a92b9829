import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { killAtExit } from '../../test/support/cleanup/at-exit.js';
import { CORES } from '../harness/cores.js';
import type { Stores } from '../servers/stores.js';
import { POLICIES, profilerFlags } from '../servers/tollgate.js';
import { usageIn } from '../workload/checks.js';

export const WRITERS = 200;
export const CONSUMES_A_SECOND = 2;
export const HOT_TENANT = 'hot';
const PROCESSES = 4;

const STORE_OPTIONS = {
  kind: 'shared',
  databaseConnections: 1,
  durability: 'async',
  migrate: false,
  keyTtlSeconds: 3600,
  // The writers share one core, which must not look like an outage.
  databaseTimeoutMs: 60_000,
  redisTimeoutMs: 60_000,
};

/** Opens the writers of the build in `root`, on the server's core. */
export async function openWriters(root: string, { databaseUrl, redisUrl, redisPrefix }: Stores) {
  const setup = JSON.stringify({
    root,
    policies: POLICIES,
    stores: { ...STORE_OPTIONS, databaseUrl, redisUrl, redisPrefix },
    writers: WRITERS / PROCESSES,
    perSecond: CONSUMES_A_SECOND,
    usage: usageIn(HOT_TENANT),
  });
  const processes = Array.from({ length: PROCESSES }, (_, i) => {
    const node = [process.execPath, ...profilerFlags(`fleet-${i}`), join(import.meta.dirname, 'fleet-process.js')];
    const child = spawn('taskset', ['--cpu-list', CORES.server, ...node, setup], { stdio: ['ignore', 2, 2, 'ipc'] });
    killAtExit(child);
    return { child, exited: once(child, 'close') };
  });

  const reports = () =>
    Promise.all(
      processes.map(async ({ child, exited }) => {
        const [report] = await Promise.race([once(child, 'message'), exited]);
        if (!report || typeof report !== 'object') throw new Error('A process of writers has ended');
        return report;
      }),
    );
  function nextStep() {
    for (const { child } of processes) child.send('next', () => {});
    return reports();
  }
  await reports();

  return {
    start: nextStep,
    /** Resolves once every call is answered. */
    async stop(): Promise<{ acknowledgedAt: number[]; degraded: number }> {
      const all = await nextStep();
      return {
        acknowledgedAt: all.flatMap(({ acknowledgedAt }) => acknowledgedAt).sort((a, b) => a - b),
        degraded: all.reduce((sum, { degraded }) => sum + degraded, 0),
      };
    },
    async close() {
      await nextStep();
      await Promise.all(processes.map(({ exited }) => exited));
    },
  };
}
