import type { Feature } from '../../policy/model.js';
import { carriedAfter, type FinishedPeriod } from '../../quota/balance.js';
import { type HolderFacts, type Lineage, rootOf } from '../../quota/facts.js';
import { type Period, periodOf } from '../../quota/period.js';
import { StoreUnavailable } from '../../store/errors.js';
import type { Stores } from '../../store/open.js';
import { transact } from '../../store/postgres/change.js';
import { HOUR } from '../../subscription/cycle.js';
import type { Looked } from './holder-cache.js';
import { Past, type PastPeriod } from './past.js';

/** Early in a period, usage of the one before may still arrive from a sidecar whose clock is behind. */
const EARLY_MS = 60_000;
const EARLY_LIFETIME_MS = 5000;
const FIRST_LOOK_BACK = 6;

interface Known {
  /** A reloaded policy has other features, though of the same names. */
  readonly feature: Feature;
  readonly period: string;
  readonly until: number;
  readonly carried: Promise<Looked<number>>;
}

/** Works out what balances brought into their current period. A result lives no longer than the holder's cached facts. */
export class CarryOver {
  private readonly known = new WeakMap<HolderFacts, Map<string, Known>>();

  constructor(private readonly stores: Stores) {}

  /** While Postgres is away it gives the last result for this period, or else 0, which is never too much. */
  of(feature: Feature, lineage: Lineage, zone: string, now: number): Promise<Looked<number>> {
    const period = periodOf(feature, lineage, zone, now);
    const features = this.known.get(lineage.facts) ?? new Map<string, Known>();
    const known = features.get(feature.name);
    const earlier = known?.period === period.id ? known : undefined;
    if (earlier?.feature === feature && now < earlier.until) return earlier.carried;

    const carried: Promise<Looked<number>> = this.compute(feature, lineage, period).then(
      (value) => ({ value, isStale: false }),
      async (error: unknown) => {
        features.set(feature.name, { feature, period: period.id, until: -Infinity, carried });
        if (!(error instanceof StoreUnavailable)) throw error;
        return { value: (await earlier?.carried)?.value ?? 0, isStale: true };
      },
    );
    const until = now + (now - period.start < EARLY_MS ? EARLY_LIFETIME_MS : HOUR);
    this.known.set(lineage.facts, features.set(feature.name, { feature, period: period.id, until, carried }));
    return carried;
  }

  /** Has every sidecar work out these holders' balances anew. */
  async announce(holders: string[]): Promise<void> {
    const { database, feed } = this.stores;
    const { invalidation } = await transact(
      database.prompt,
      Date.now,
      { actor: 'system', method: 'refund' },
      async (change) => {
        for (const holder of holders) change.touch(holder);
      },
    );
    if (invalidation) await feed.announce(invalidation);
  }

  /** Looks further and further back, until the balance's start or until what came before can make no difference. */
  private async compute(feature: Feature, lineage: Lineage, current: Period): Promise<number> {
    const { usage, ledger, database } = this.stores;
    const { holder, anchor = Infinity } = lineage.facts;
    await usage.flush(rootOf(lineage));
    const start = Math.min(anchor, (await ledger.firstUse(holder, feature.name)) ?? Infinity);
    if (start === Infinity) return 0;

    const withUsage = async (period: PastPeriod): Promise<FinishedPeriod> => {
      const [sum] = await ledger.read([{ holder, feature: feature.name, period: period.id }]);
      return { ...period, used: Math.max(0, sum?.used ?? 0) };
    };

    const periods = new Past(database.prompt, feature, holder).periodsBefore(current, start);
    let finished: FinishedPeriod[] = [];
    for (let count = FIRST_LOOK_BACK; ; count *= 2) {
      const earlier = await take(periods, count);
      finished = (await Promise.all(earlier.map(withUsage))).reverse().concat(finished);
      const least = carriedAfter(finished, 0);
      if (earlier.length < count || least === carriedAfter(finished, Infinity)) return least;
    }
  }
}

async function take<Value>(source: AsyncIterator<Value>, count: number): Promise<Value[]> {
  const taken: Value[] = [];
  while (taken.length < count) {
    const next = await source.next();
    if (next.done) break;
    taken.push(next.value);
  }
  return taken;
}
