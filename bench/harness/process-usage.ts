import { readdirSync, readFileSync } from 'node:fs';

// USER_HZ, which Linux keeps at 100.
const MICROS_PER_TICK = 10_000;

/** The fields of /proc/PID/stat that follow the program's name. */
function statOf(pid: number | string) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const micros = (at: number) => (Number(fields[at]) + Number(fields[at + 1])) * MICROS_PER_TICK;
  return { parent: Number(fields[1]), own: micros(11), ofEndedChildren: micros(13) };
}

/** User and system time so far, of all threads. */
export const cpuMicros = (pid: number): number => statOf(pid).own;

/** The same with that of its children, whether they run or have ended. */
export function familyCpuMicros(pid: number): number {
  for (;;) {
    const { own, ofEndedChildren } = statOf(pid);
    const running = readdirSync('/proc').reduce((sum, name) => sum + microsIfChild(name, pid), 0);
    // A child that ended meanwhile may have been missed.
    if (statOf(pid).ofEndedChildren === ofEndedChildren) return own + ofEndedChildren + running;
  }
}

function microsIfChild(name: string, parent: number): number {
  if (!/^\d+$/.test(name)) return 0;
  try {
    const stat = statOf(name);
    return stat.parent === parent ? stat.own : 0;
  } catch {
    return 0;
  }
}

/** Resident memory in MiB: now, and the most since the start. */
export function memoryOf(pid: number): { resident: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const read = (field: string) => Number(status.match(`${field}:\\s*(\\d+)`)?.[1]) / 1024;
  return { resident: read('VmRSS'), peak: read('VmHWM') };
}
