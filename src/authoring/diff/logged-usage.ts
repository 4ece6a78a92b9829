import { quote } from '../../policy/names.js';
import { type Call, holderFor } from '../../quota/call.js';
import type { Checklist } from '../../quota/check.js';
import type { Count, Counter, Outcome } from '../../quota/counter.js';
import type { Carried, Facts } from '../../quota/facts.js';
import { FEATURE_TYPES } from '../../quota/types/feature-types.js';
import type { LoggedRequest } from './logged-request.js';
import { Doubt } from './outcome.js';
import { ANYTHING, atNewCosts, type Range, type UsageEstimate } from './usage-estimate.js';

/** For the caller. */
type End = 'best' | 'worst';

const NOTHING: Count = { used: 0, held: 0 };

/** Stands in for the stores. A number that the line does not fix is a range, of which it gives one end. */
export class LoggedUsage {
  /** No number that was asked for so far was in doubt. */
  isExact = true;
  private readonly causes = new Map<string, Doubt['cause']>();

  /** Without `estimate`, the logged numbers are taken as they are. */
  constructor(
    private readonly request: LoggedRequest,
    private readonly estimate?: UsageEstimate,
  ) {}

  carried({ uses, request }: Call, { lineages }: Facts, end: End): Carried[] {
    return uses.flatMap(({ feature }) => {
      const lineage = lineages.get(holderFor(feature.holder, request) ?? '');
      const carriers = lineage ? FEATURE_TYPES[feature.type].carriers(feature, lineage) : [];
      return carriers.map(({ facts: { holder } }) => {
        const amount = this.pick(this.carriedBy(feature.name, holder), end === 'best');
        return { feature: feature.name, holder, amount };
      });
    });
  }

  outcome({ checks }: Checklist, end: End): Outcome {
    const counts = checks
      .flatMap(({ counters }) => counters)
      .map((counter) => {
        if (counter.limit === undefined) return NOTHING;
        const { used, held } = this.countOf(counter);
        return { used: this.pick(used, end === 'worst'), held: this.pick(held, end === 'worst') };
      });
    const status = this.request.facts?.already_held ? 'duplicate' : 'done';
    return { status, before: counts, after: counts, degraded: false };
  }

  doubtAbout(feature: string): Doubt {
    const recount = this.estimate?.shifts.get(feature)?.recount;
    return recount ?? new Doubt(this.causes.get(feature) ?? 'balance_changed', quote(feature));
  }

  private pick([least, most]: Range, isMost: boolean): number {
    this.isExact &&= least === most;
    return isMost ? most : least;
  }

  private carriedBy(feature: string, holder: string): Range {
    const logged = this.request.facts?.carried?.find((each) => each.feature === feature && each.holder === holder);
    if (!logged) return ANYTHING;
    const shift = this.estimate?.shifts.get(feature);
    return [shift?.mayCarryLess ? 0 : logged.amount, shift?.mayCarryMore ? Infinity : logged.amount];
  }

  private countOf(counter: Counter): { used: Range; held: Range } {
    const { feature, holder, period, level, suppliedUsed } = counter;
    const shift = this.estimate?.shifts.get(feature);
    const logged = this.request.facts?.counters?.find(
      ({ member = false, ...each }) =>
        each.feature === feature && each.holder === holder && each.period === period && member === (level === 'member'),
    );
    if (!logged || shift?.recount) {
      this.causes.set(feature, 'usage_not_logged');
      return { used: ANYTHING, held: ANYTHING };
    }
    if (!shift || !this.estimate) return { used: [logged.used, logged.used], held: [logged.held, logged.held] };
    const used: Range =
      suppliedUsed === undefined
        ? this.estimate.usedUnderNew(counter, logged.used, this.request.now, shift)
        : [suppliedUsed, suppliedUsed];
    const held = atNewCosts(logged.held, shift);
    if ((used[0] !== used[1] || held[0] !== held[1]) && !this.causes.has(feature))
      this.causes.set(feature, 'cost_changed');
    return { used, held };
  }
}
