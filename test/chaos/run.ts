import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { audit, overshoot } from './audit.js';
import type { Fault } from './fault.js';
import { PARENTS, startLoad } from './load.js';
import { type RigOptions, startRig } from './rig.js';

export interface RunOptions extends Pick<RigOptions, 'sidecars' | 'main'> {
  seed: number;
  /** Before the fault. */
  calls: number;
  outageMs: number;
  /** How long to wait for everything to be right. */
  patienceMs: number;
  /** Of calls in the load. */
  kinds?: string[];
}

/** One fault under load. The seed fixes what each client asks; when the fault lands is up to the machine. */
export async function runFault(fault: Fault, { seed, calls, outageMs, patienceMs, kinds, ...options }: RunOptions) {
  const rig = await startRig({ ...fault, ...options });
  for (const [id, parent] of Object.entries(PARENTS)) {
    await rig.sidecars[0].call('put_tenant', { id: parent });
    await rig.sidecars[0].call('put_tenant', { id, parent });
  }
  const load = startLoad(rig, seed, kinds);
  onTestFinished(load.abandon);

  await load.progress(calls);
  const notes = await fault.strike(rig, load, outageMs);
  const mendedAt = performance.now();
  load.quieten();
  await load.progress(100);
  await load.stop();

  const inspect = async () => ({ ...(await audit(rig, load)), ...(await fault.ownFlaws?.(rig)) });
  let flaws = await inspect();
  while (Object.values(flaws).some(Boolean) && performance.now() - mendedAt < patienceMs) {
    await sleep(100);
    flaws = await inspect();
  }
  const seconds = (performance.now() - mendedAt) / 1000;
  await fault.afterwards?.(rig);
  return {
    flaws,
    seconds,
    acknowledged: load.acknowledged.size,
    overshoot: overshoot(load.seats),
    reservedOvershoot: overshoot(load.reservedSeats),
    ...load.tally,
    ...notes,
  };
}
