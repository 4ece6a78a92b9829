import { HOLDER_KINDS } from '../../policy/holder.js';
import type { Lineage } from '../../quota/facts.js';
import type { Grounds } from '../../telemetry/call-record.js';
import { type Call, holderFor } from './call.js';

/** Starts with the holders that are in memory: this policy may not look at them, but the next one might. */
export function beginGrounds({ services, book: { policy, settings }, asker }: Call): Grounds {
  const lineages = new Map<string, Lineage>();
  for (const kind of settings ? HOLDER_KINDS : []) {
    const holder = holderFor(kind, asker);
    const lineage = holder && services.holders.peek(holder);
    if (lineage) lineages.set(holder, lineage);
  }
  return { policy, settings, lineages, carried: [], tallies: [], isAlreadyHeld: false };
}
