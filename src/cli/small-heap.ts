import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Of both its halves. Smaller costs throughput, and larger buys little. */
const YOUNG_GENERATION_BYTES = 8 * 1024 * 1024;

/**
 * Left alone, V8 lets a busy process grow to twice the memory that it needs, and a sidecar runs in every pod.
 * Whoever sizes the heap on Node's command line keeps control.
 */
export function keepHeapSmall(): void {
  if (/semi[-_]space/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) return;
  setFlagsFromString('--heap-growing-percent=30');

  // The young generation's limit cannot be set once the process runs, but its growth can be turned on and off.
  let factor = 0;
  const steer = () => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    const wanted = young < YOUNG_GENERATION_BYTES * 0.75 ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  };
  steer();
  new PerformanceObserver(steer).observe({ type: 'gc' });
}
