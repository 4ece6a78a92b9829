import { readFileSync } from 'node:fs';

// USER_HZ, which Linux keeps at 100.
const MICROS_PER_TICK = 10_000;

/** User and system time so far, of all threads. */
export function cpuMicros(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  return (Number(user) + Number(system)) * MICROS_PER_TICK;
}

/** Resident memory in MiB: now, and the most since the start. */
export function memoryOf(pid: number): { resident: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const read = (field: string) => Number(status.match(`${field}:\\s*(\\d+)`)?.[1]) / 1024;
  return { resident: read('VmRSS'), peak: read('VmHWM') };
}
