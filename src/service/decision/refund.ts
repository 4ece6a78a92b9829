import { quote } from '../../policy/names.js';
import { assess } from '../../quota/demand.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import { ignoreOutage, StoreUnavailable } from '../../store/errors.js';
import { transact } from '../../store/postgres/change.js';
import type { Outcome } from '../../store/usage.js';
import { invalid } from '../errors.js';
import type { Services } from '../services.js';
import { type Assessed, assessAll, lookUp, requireFacts } from './assess.js';
import { asksOf, beginCall, type Call, targetOf, type UsageRequest } from './call.js';
import { accepted, eventHeadOf, keyOf, metersOf } from './meters.js';
import { isDegraded, readTallies, standing, tallyUp, usageByFeature } from './tally.js';

export interface RefundRequest extends UsageRequest {
  readonly amount: number;
  readonly usedAt?: number;
}

export interface Refunded {
  readonly duplicate: boolean;
  readonly featureUsage: Map<string, FeatureUsage>;
  readonly degraded: boolean;
}

export async function refund(services: Services, request: RefundRequest): Promise<Refunded> {
  const call = beginCall(services, request);
  const { policy } = call.book;
  const { action, uses } = targetOf(policy, request);
  const asks = asksOf(call, uses, request.amount);
  const assessed = requireFacts(await assessAll(call, asks, true));

  const current = assessed.filter(
    ({ demand: { feature } }) => feature.type !== 'boolean' && (!action || feature.reset === 'never'),
  );
  const credited = await Promise.all(current.map((each) => inPeriodOf(call, each, request.usedAt)));
  const outcome = await credit(call, request, credited);
  const isPast = credited.some((each) => !current.includes(each));
  if (isPast) await announceNewBalances(services, credited).catch(ignoreOutage);

  const showsAll = !isPast && assessed.every((each) => each.demand.gauges.length === 0 || current.includes(each));
  const tallies = showsAll ? tallyUp(assessed, outcome) : await readTallies(call, await assessAll(call, asks, false));
  const features = tallies.map(standing);
  const duplicate = outcome?.status === 'duplicate';
  const degraded = isDegraded(tallies) || outcome?.degraded === true;
  services.telemetry.record({
    method: 'refund',
    at: call.now,
    policyRevision: policy.revision,
    request,
    reason: 'allowed',
    duplicate,
    degraded,
    features: features.filter(({ demand }) => current.some((each) => each.demand.feature === demand.feature)),
  });
  return { duplicate, featureUsage: usageByFeature(features), degraded };
}

/** The same demand, on the counters of an earlier period if `usedAt` lies in one. */
async function inPeriodOf(call: Call, assessed: Assessed, usedAt = Infinity): Promise<Assessed> {
  const { demand } = assessed;
  if (demand.holder === undefined) {
    throw invalid(`feature ${quote(demand.feature.name)} needs a ${demand.feature.holder} to refund to`);
  }
  if (demand.feature.reset === 'never' || usedAt >= call.now) return assessed;
  const found = await lookUp(call, demand.holder);
  if (!found) throw new StoreUnavailable('postgres', 'the holder cannot be looked up');

  const { catalog, policy } = call.book;
  const then = {
    catalog,
    timeZone: policy.timeZone,
    now: usedAt,
    member: call.asker.principal?.id,
    isCounting: true,
    carried: new Map(),
  };
  const earlier = assess(demand, found.value, then);
  const isSame = earlier.gauges.every(({ counter }, i) => counter.period === demand.gauges[i]?.counter.period);
  return isSame ? assessed : { ...assessed, demand: earlier };
}

async function credit(call: Call, request: RefundRequest, credited: Assessed[]): Promise<Outcome | undefined> {
  const counted = metersOf(credited);
  if (!counted) return undefined;
  const key = keyOf(counted.holder, 'refund', request, request.amount);
  const event = eventHeadOf(counted.holder, request, key);
  // To stop at 0, every counter has to be known.
  const meters = counted.meters.map((meter) => ({ ...meter, blind: undefined }));
  return accepted(
    await call.services.stores.usage.apply({ kind: 'refund', now: call.now, root: counted.root, meters, key, event }),
    request,
  );
}

/** What a finished period left has changed, and every sidecar may have cached it. */
async function announceNewBalances({ stores, clock }: Services, credited: Assessed[]): Promise<void> {
  const gauges = credited.flatMap(({ demand }) => (demand.feature.type === 'balance' ? demand.gauges : []));
  if (gauges.length === 0) return;
  const { invalidation } = await transact(
    stores.database.prompt,
    clock,
    { actor: 'system', method: 'refund' },
    async (change) => {
      for (const { counter } of gauges) change.touch(counter.holder);
    },
  );
  if (invalidation) await stores.feed.announce(invalidation);
}
