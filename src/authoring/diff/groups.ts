import { compareText } from '../../policy/names.js';
import type { LoggedCall } from '../logs/logged-call.js';
import type { Place } from '../logs/read-logs.js';

const EXAMPLES = 3;
/** Over all groups. Calls of further holders are still counted. */
const MAX_HOLDERS = 50_000;

export interface Example extends Place {
  readonly decision_id?: string;
  readonly time: string;
  readonly holder?: string;
}

export interface Tally {
  readonly calls: number;
  /** Those with the most calls first. */
  readonly holders: readonly { readonly holder: string; readonly calls: number }[];
  /** Calls that have no holder, or whose holder there was no room for. */
  readonly unlisted_calls: number;
  readonly examples: readonly Example[];
}

interface Group<Head> {
  readonly head: Head;
  calls: number;
  readonly holders: Map<string, number>;
  readonly examples: Example[];
}

/** Counts calls under headings, in bounded memory. */
export class Groups<Head extends object> {
  private readonly groups = new Map<string, Group<Head>>();
  private room = MAX_HOLDERS;

  add(head: Head, holder: string | undefined, { decision_id, time }: LoggedCall, { source, line }: Place): void {
    const key = JSON.stringify(head);
    const group: Group<Head> = this.groups.get(key) ?? { head, calls: 0, holders: new Map(), examples: [] };
    if (group.calls++ === 0) this.groups.set(key, group);
    if (group.examples.length < EXAMPLES) group.examples.push({ decision_id, time, holder, source, line });
    if (holder === undefined) return;
    const calls = group.holders.get(holder) ?? 0;
    if (calls > 0 || this.room-- > 0) group.holders.set(holder, calls + 1);
  }

  /** The largest first. */
  list(): (Head & Tally)[] {
    const sorted = [...this.groups].sort(([a, one], [b, other]) => other.calls - one.calls || compareText(a, b));
    return sorted.map(([, { head, calls, holders, examples }]) => ({
      ...head,
      calls,
      holders: [...holders]
        .map(([holder, count]) => ({ holder, calls: count }))
        .sort((a, b) => b.calls - a.calls || compareText(a.holder, b.holder)),
      unlisted_calls: [...holders.values()].reduce((rest, count) => rest - count, calls),
      examples,
    }));
  }
}
