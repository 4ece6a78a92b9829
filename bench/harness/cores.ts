import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A container may be given other cores than 0 and 1. */
function allowedCores(): number[] {
  const list = readFileSync('/proc/self/status', 'utf8').match(/^Cpus_allowed_list:\s*(.+)/m)?.[1] ?? '';
  return list.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
}

const allowed = allowedCores();
if (allowed.length < 2) throw new Error('The benchmark needs two cores');

export const CORES = { server: String(allowed[0]), load: String(allowed.at(-1)) };

/** For a library, which has no server to put there. */
export async function onServerCore<Result>(work: () => Promise<Result>): Promise<Result> {
  pinSelfTo('server');
  try {
    return await work();
  } finally {
    pinSelfTo('load');
  }
}

export function pinSelfTo(core: keyof typeof CORES): void {
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', CORES[core], String(process.pid)]);
}
