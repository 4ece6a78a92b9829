import { rootOf } from '../../quota/facts.js';
import { calendarPeriod } from '../../quota/period.js';
import { sumUsage } from '../../store/postgres/usage-sums.js';
import type { Span } from '../../subscription/cycle.js';
import { featureNamed } from '../decision/call.js';
import { invalid } from '../errors.js';
import type { Admin } from './admin.js';
import { checkCounted, checkHolder } from './checks.js';

export const STEPS = ['hour', 'day', 'month'] as const;

const UNITS = { hour: 'hourly', day: 'daily', month: 'monthly' } as const;
const DEFAULT_STEPS = 30;
const MAX_STEPS = 1000;

export interface GetUsageSummary {
  readonly holder: string;
  readonly feature: string;
  readonly from?: number;
  readonly to?: number;
  readonly step: (typeof STEPS)[number];
}

export async function getUsageSummary(admin: Admin, request: GetUsageSummary) {
  const { holder } = request;
  await admin.reach(holder);
  const feature = featureNamed(admin.policy, request.feature);
  checkCounted(feature);
  checkHolder(feature, holder);
  const lineage = await admin.lineage(holder);
  const timeZone = lineage.facts.timeZone ?? admin.policy.timeZone;
  const spans = spansOf(request, timeZone, admin.services.clock());

  await admin.services.stores.usage.flush(rootOf(lineage));
  const { buckets, ...sums } = await sumUsage(admin.records.db, {
    holder,
    withDescendants: feature.pooled && feature.holder === 'tenant',
    feature: feature.name,
    starts: spans.map(({ start }) => start),
    end: Math.max(...spans.map(({ end }) => end)),
  });
  return {
    ...sums,
    timeZone,
    buckets: spans.map(({ start, end }, i) => ({ from: start, to: end, amount: buckets[i] ?? 0 })),
  };
}

/** Cut as quota periods are, so that a step's sum agrees with the count of a feature that resets as often. */
function spansOf({ from, to, step }: GetUsageSummary, zone: string, now: number): Span[] {
  let at = to === undefined ? now : to - 1;
  if (from !== undefined && from > at) throw invalid(`from must be before ${to === undefined ? 'now' : 'to'}`);
  const spans: Span[] = [];
  while (from === undefined ? spans.length < DEFAULT_STEPS : at >= from) {
    if (spans.length === MAX_STEPS)
      throw invalid(`from and to are more than ${MAX_STEPS} steps apart; shorten the range or lengthen the step`);
    const span = calendarPeriod(UNITS[step], zone, at);
    spans.push(span);
    at = span.start - 1;
  }
  return spans.reverse();
}
