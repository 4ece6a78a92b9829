import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { onTestFinished } from 'vitest';
import { audit, FLAWLESS, overshoot } from './audit.js';
import type { Fault } from './faults.js';
import { PARENTS, startLoad } from './load.js';
import { type RigOptions, startRig } from './rig.js';

export interface RunOptions extends Pick<RigOptions, 'sidecars' | 'main'> {
  seed: number;
  /** Before the fault. */
  calls: number;
  outageMs: number;
  /** How long to wait for everything to be right. */
  patienceMs: number;
}

/** One fault under load. The seed fixes what each client asks; when the fault lands is up to the machine. */
export async function runFault(fault: Fault, { seed, calls, outageMs, patienceMs, ...options }: RunOptions) {
  const rig = await startRig({ ...fault, ...options });
  for (const [id, parent] of Object.entries(PARENTS)) {
    await rig.sidecars[0].call('put_tenant', { id: parent });
    await rig.sidecars[0].call('put_tenant', { id, parent });
  }
  const load = startLoad(rig, seed);
  onTestFinished(load.abandon);

  await load.progress(calls);
  await fault.strike(rig, load, outageMs);
  const mendedAt = performance.now();
  load.quieten();
  await load.progress(100);
  await load.stop();

  let flaws = await audit(rig, load);
  while (!isDeepStrictEqual(flaws, FLAWLESS) && performance.now() - mendedAt < patienceMs) {
    await sleep(100);
    flaws = await audit(rig, load);
  }
  const seconds = (performance.now() - mendedAt) / 1000;
  return { flaws, seconds, acknowledged: load.acknowledged.size, overshoot: overshoot(load), ...load.tally };
}
