import { options } from './options.js';
import { cpuMicros, memoryOf } from './process-usage.js';

const FIRST_CALLS = 256;
const WARM_UP_STEP_SECONDS = 0.5;

export interface Timing {
  seconds: number;
  /** In milliseconds. */
  p50: number;
  p99: number;
}

export interface Contender {
  /** The process whose CPU time and memory count. */
  pid: number;
  /** Makes exactly this many calls, and throws if an answer is wrong. */
  run(calls: number): Promise<Timing>;
}

export interface Sample extends Timing {
  perSecond: number;
  cpuMicrosPerCall: number;
  resident: number;
  peak: number;
}

/**
 * Warms each contender up, lets them take turns, and returns the samples of each.
 * A round is a number of calls and not a time, so that no call is cut off and every count can be checked exactly.
 */
export async function alternate(contenders: Contender[], timeScale = 1): Promise<Sample[][]> {
  const [seconds, warmUpSeconds] = [options.seconds * timeScale, options.warmUpSeconds * timeScale];
  const sides = [];
  for (const contender of contenders) {
    sides.push({ contender, pace: await warmUp(contender, warmUpSeconds), samples: [] as Sample[] });
  }
  for (let round = 0; round < options.rounds; round++) {
    for (const side of round % 2 === 0 ? sides : sides.toReversed()) {
      const sample = await measure(side.contender, callsFor(side.pace, seconds));
      side.samples.push(sample);
      side.pace = sample.perSecond;
    }
  }
  return sides.map(({ samples }) => samples);
}

/** Returns the calls a second that it reached. */
async function warmUp(contender: Contender, seconds: number): Promise<number> {
  const end = performance.now() + seconds * 1000;
  let pace = 0;
  do {
    pace = (await measure(contender, callsFor(pace, Math.min(seconds, WARM_UP_STEP_SECONDS)))).perSecond;
  } while (performance.now() < end);
  return pace;
}

const callsFor = (perSecond: number, seconds: number) => Math.max(FIRST_CALLS, Math.round(perSecond * seconds));

async function measure({ pid, run }: Contender, calls: number): Promise<Sample> {
  const cpuBefore = cpuMicros(pid);
  const timing = await run(calls);
  const cpuMicrosPerCall = (cpuMicros(pid) - cpuBefore) / calls;
  return { ...timing, ...memoryOf(pid), perSecond: calls / timing.seconds, cpuMicrosPerCall };
}
