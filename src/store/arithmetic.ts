// What redis/apply.lua does for Redis, for the stores that run in this process.
import type { Reading } from '../quota/verdict.js';
import type { Charge, Operation, Status } from './usage.js';

/** Why an operation may not go ahead, if it may not. */
export function objection({ kind, meters, refuse }: Operation, readings: readonly Reading[]): Status | undefined {
  if (kind !== 'reserve' && kind !== 'consume') return undefined;
  let overflows = false;
  for (const [i, { amount, ceiling = Infinity, suppliedUsed }] of meters.entries()) {
    const { used = 0, held = 0 } = readings[i] ?? {};
    if (amount > ceiling - (suppliedUsed ?? used) - held) return 'refused';
    overflows ||= amount > Number.MAX_SAFE_INTEGER - used - held;
  }
  if (refuse) return 'refused';
  return overflows ? 'overflow' : undefined;
}

/** How far each counter moves. None goes below 0. */
export function deltasOf({ kind, meters }: Charge, readings: readonly Reading[]): number[] {
  let lead = 0;
  return meters.map(({ amount, follows }, i) => {
    const used = readings[i]?.used ?? 0;
    const wanted = follows ? lead : { consume: amount, refund: -amount, set: amount - used }[kind];
    const delta = Math.max(wanted, -used) + 0;
    if (!follows) lead = delta;
    return delta;
  });
}
