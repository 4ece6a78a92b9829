// What redis/apply.lua does for Redis, for the stores that run in this process.
import type { Count, Status } from '../quota/counter.js';
import type { Command, UsageEvent } from './usage.js';

/** Why a command may not go ahead, if it may not. */
export function objection({ kind, counters, isDoomed }: Command, counts: readonly Count[]): Status | undefined {
  if (kind !== 'reserve' && kind !== 'consume' && kind !== 'set') return undefined;
  const replaced = kind === 'set' ? (counts[0]?.used ?? 0) : 0;
  let overflows = false;
  for (const [i, { amount, ceiling = Infinity, suppliedUsed }] of counters.entries()) {
    const { used = 0, held = 0 } = counts[i] ?? {};
    if (amount > ceiling - (suppliedUsed ?? used) - held) return 'refused';
    overflows ||= amount - replaced > Number.MAX_SAFE_INTEGER - used - (kind === 'set' ? 0 : held);
  }
  if (isDoomed) return 'refused';
  return overflows ? 'overflow' : undefined;
}

/** How far each counter of an event moves. None goes below 0, and an ancestor moves as far as the holder did. */
export function boundDeltas({ holder, entries }: UsageEvent, wanted: readonly number[], used: readonly number[]) {
  let own = 0;
  return entries.map(({ counter }, i) => {
    const isAncestor = counter.holder !== holder;
    const delta = Math.max(isAncestor ? own : (wanted[i] ?? 0), -Math.max(0, used[i] ?? 0)) + 0;
    if (!isAncestor && counter.member === undefined) own = delta;
    return delta;
  });
}
