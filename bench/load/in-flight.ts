import type { Timing } from '../harness/rounds.js';
import { percentiles } from '../harness/statistics.js';

export const IN_FLIGHT = 64;

/** Keeps `inFlight` calls going. Each gets its number, which counts on from round to round, and must resolve to true. */
export function callLoad(pid: number, isAnsweredRight: (index: number) => Promise<boolean>, inFlight = IN_FLIGHT) {
  let next = 0;

  async function run(calls: number): Promise<Timing> {
    const latencies = new Float64Array(calls);
    const first = next;
    async function caller() {
      while (next < first + calls) {
        const index = next++;
        const sent = performance.now();
        if (!(await isAnsweredRight(index))) throw new Error(`Call ${index} got a wrong answer`);
        latencies[index - first] = performance.now() - sent;
      }
    }
    const start = performance.now();
    await Promise.all(Array.from({ length: inFlight }, caller));
    return { seconds: (performance.now() - start) / 1000, ...percentiles(latencies) };
  }
  return { pid, run, answered: () => next };
}
