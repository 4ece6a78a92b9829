import type { Feature } from '../../policy/model.js';
import { carriedAfter, type FinishedPeriod } from '../../quota/balance.js';
import { type HolderFacts, type Lineage, rootOf } from '../../quota/facts.js';
import { type Period, periodOf } from '../../quota/period.js';
import { StoreUnavailable } from '../../store/errors.js';
import type { Stores } from '../../store/open.js';
import { HOUR } from '../../subscription/cycle.js';
import type { Looked } from './holder-cache.js';
import { Past } from './past.js';

/** Early in a period, usage of the one before may still arrive from a sidecar whose clock is behind. */
const EARLY_MS = 60_000;
const EARLY_LIFETIME_MS = 5000;
const FIRST_LOOK_BACK = 6;

interface Known {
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
    if (earlier && now < earlier.until) return earlier.carried;

    const carried: Promise<Looked<number>> = this.compute(feature, lineage, zone, period).then(
      (value) => ({ value, isStale: false }),
      async (error: unknown) => {
        features.set(feature.name, { period: period.id, until: -Infinity, carried });
        if (!(error instanceof StoreUnavailable)) throw error;
        return { value: (await earlier?.carried)?.value ?? 0, isStale: true };
      },
    );
    const until = now + (now - period.start < EARLY_MS ? EARLY_LIFETIME_MS : HOUR);
    this.known.set(lineage.facts, features.set(feature.name, { period: period.id, until, carried }));
    return carried;
  }

  /** Looks further and further back, until the balance's start or until what came before can make no difference. */
  private async compute(feature: Feature, lineage: Lineage, zone: string, current: Period): Promise<number> {
    const { usage, ledger, database } = this.stores;
    const { holder, anchor = Infinity } = lineage.facts;
    await usage.flush(rootOf(lineage));
    const start = Math.min(anchor, (await ledger.firstUse(holder, feature.name)) ?? Infinity);

    const past = new Past(database.prompt);
    const finish = async (period: string, lastInstant: number): Promise<FinishedPeriod> => {
      const [allowance, [sum]] = await Promise.all([
        past.allowance(feature, holder, lastInstant),
        ledger.read([{ holder, feature: feature.name, period }]),
      ]);
      return { ...allowance, used: Math.max(0, sum?.used ?? 0) };
    };

    let finished: FinishedPeriod[] = [];
    let lastInstant = current.start - 1;
    for (let count = FIRST_LOOK_BACK; ; count *= 2) {
      const earlier: Promise<FinishedPeriod>[] = [];
      while (earlier.length < count && lastInstant >= start) {
        const period = periodOf(feature, lineage, zone, lastInstant);
        earlier.push(finish(period.id, lastInstant));
        lastInstant = period.start - 1;
      }
      finished = (await Promise.all(earlier)).reverse().concat(finished);
      const least = carriedAfter(finished, 0);
      if (lastInstant < start || least === carriedAfter(finished, Infinity)) return least;
    }
  }
}
