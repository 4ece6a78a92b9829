import { quote } from '../../policy/names.js';
import { type Ask, assess, type Demand, type Gauge, type Situation } from '../../quota/demand.js';
import { generations, type Lineage } from '../../quota/facts.js';
import { judge, type QuotaDenial } from '../../quota/verdict.js';
import type { LoggedRequest } from './logged-request.js';
import { Doubt } from './outcome.js';
import { ANYTHING, atNewCosts, type Range, type UsageEstimate } from './usage-estimate.js';

/** What a feature answers if all that is in doubt is for the caller, and if it is all against them. */
export interface Extremes {
  readonly best?: QuotaDenial;
  readonly worst?: QuotaDenial;
  readonly doubt?: Doubt;
}

/** Without `estimate`, the logged numbers are taken as they are. */
export function replayFeature(
  ask: Ask,
  lineage: Lineage,
  situation: Omit<Situation, 'carried'>,
  request: LoggedRequest,
  estimate?: UsageEstimate,
): Extremes {
  const { name, type } = ask.feature;
  const { counters = [], carried = [], already_held } = request.facts ?? {};
  const shift = estimate?.shifts.get(name);
  const doubtOf = (cause: Doubt['cause']) => shift?.recount ?? new Doubt(cause, quote(name));
  let doubt: Doubt | undefined;

  function carriedBy(holder: string): Range {
    const amount = carried.find((each) => each.feature === name && each.holder === holder)?.amount;
    if (amount === undefined) return ANYTHING;
    return [shift?.mayCarryLess ? 0 : amount, shift?.mayCarryMore ? Infinity : amount];
  }

  function countsOf({ level, counter, limit }: Gauge): { used: Range; held: Range } | undefined {
    if (limit === undefined) return undefined;
    const logged = counters.find(
      ({ feature, holder, period, member = false }) =>
        feature === name && holder === counter.holder && period === counter.period && member === (level === 'member'),
    );
    const supplied = level === 'own' ? request.currentUsage.get(name) : undefined;
    const given: Range | undefined = supplied === undefined ? undefined : [supplied, supplied];
    if (!logged || shift?.recount) {
      doubt = doubtOf('usage_not_logged');
      return { used: given ?? ANYTHING, held: ANYTHING };
    }
    if (!shift || !estimate) return { used: [logged.used, logged.used], held: [logged.held, logged.held] };
    const used = given ?? estimate.usedUnderNew(counter, logged.used, request.now, shift);
    const held = atNewCosts(logged.held, shift);
    if (used[0] !== used[1] || held[0] !== held[1]) doubt ??= doubtOf('cost_changed');
    return { used, held };
  }

  const balances = type === 'balance' ? generations(lineage).map(({ facts }) => facts.holder) : [];
  const demandWith = (end: 0 | 1) =>
    assess(ask, lineage, { ...situation, carried: new Map(balances.map((each) => [each, carriedBy(each)[end]])) });
  const richest = demandWith(1);
  // A hold that still stands is honoured, whatever has been counted since.
  const counts = already_held && ask.mode === 'enforce' ? [] : richest.gauges.map(countsOf);
  const judgeWith = (demand: Demand, end: 0 | 1) =>
    judge(
      demand,
      counts.map((each) => ({ used: each?.used[end] ?? 0, held: each?.held[end] ?? 0 })),
      ask.amount,
    );

  const best = judgeWith(richest, 0);
  const worst = judgeWith(type === 'balance' ? demandWith(0) : richest, 1);
  return { best, worst, doubt: best?.reason === worst?.reason ? undefined : (doubt ?? doubtOf('balance_changed')) };
}
