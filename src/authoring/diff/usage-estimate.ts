import { LRUCache } from 'lru-cache';
import type { CounterId } from '../../quota/counter.js';
import type { LoggedCall } from '../logs/logged-call.js';
import type { Policies } from './compare-policies.js';
import { costOf, type FeatureShift, shiftOf } from './feature-shift.js';

const MAX_COUNTERS = 100_000;

export type Range = readonly [least: number, most: number];
export const ANYTHING: Range = [0, Infinity];

/** What the Consumes and Refunds that were read so far added to a counter, at either policy's costs. */
interface Witnessed {
  old: number;
  next: number;
  until: number;
  hasRefund: boolean;
  /** A Refund may have stopped at 0. */
  isLost: boolean;
}

const UNSEEN: Readonly<Witnessed> = { old: 0, next: 0, until: -Infinity, hasRefund: false, isLost: false };

const keyOf = ({ feature, holder, member, period }: CounterId) => JSON.stringify([feature, holder, member, period]);

/** Turns logged usage into what NEW's costs would have made of it. A counter that is forgotten only widens a range. */
export class UsageEstimate {
  readonly shifts = new Map<string, FeatureShift>();
  private readonly counters = new LRUCache<string, Witnessed>({ max: MAX_COUNTERS });

  constructor(private readonly policies: Policies) {
    for (const feature of policies.next.features.values()) {
      const shift = shiftOf(policies, feature);
      if (shift) this.shifts.set(feature.name, shift);
    }
  }

  witness({ method, action, principal, amount = 1, time, allowed, duplicate, features = [] }: LoggedCall): void {
    if (method === 'release' || !allowed || duplicate) return;
    for (const { feature, holder, period, amount: logged } of features) {
      const shift = this.shifts.get(feature);
      if (!shift || shift.recount || shift.least === shift.most || !holder || !period) continue;
      const repriced = action === undefined ? logged : amount * costOf(this.policies.next, action, feature);
      const sign = method === 'refund' ? -1 : 1;
      for (const member of principal && holder.startsWith('tenant:') ? [undefined, principal] : [undefined]) {
        const key = keyOf({ feature, holder, member, period });
        const seen = this.counters.get(key) ?? { ...UNSEEN };
        seen.old += sign * logged;
        seen.next += sign * repriced;
        seen.until = Math.max(seen.until, Date.parse(time));
        seen.hasRefund ||= sign < 0;
        seen.isLost ||= seen.old < 0 || seen.next < 0;
        this.counters.set(key, seen);
      }
    }
  }

  /** Exact when the log has shown all of `used`, in order. */
  usedUnderNew(counter: CounterId, used: number, now: number, shift: FeatureShift): Range {
    if (shift.least === shift.most) return [used, used];
    const seen = this.counters.get(keyOf(counter)) ?? UNSEEN;
    const isInOrder = seen.until <= now && seen.old <= used;
    if (seen.isLost || (seen.hasRefund && !isInOrder)) return ANYTHING;
    const { old, next } = isInOrder ? seen : UNSEEN;
    const [least, most] = atNewCosts(used - old, shift);
    return [next + least, next + most];
  }
}

export function atNewCosts(units: number, { least, most }: FeatureShift): Range {
  return [Math.floor(units * least), Math.ceil(units * most)];
}
