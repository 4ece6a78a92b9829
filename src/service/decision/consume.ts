import { bypassesQuota } from '../../access/check-access.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import { StoreUnavailable } from '../../store/errors.js';
import type { Outcome } from '../../store/usage.js';
import type { Services } from '../services.js';
import { type Assessed, assessAll, checkRequirement, requireFacts } from './assess.js';
import { asksOf, beginCall, type Call, targetOf, type UsageRequest } from './call.js';
import { accepted, eventHeadOf, keyOf, metersOf } from './meters.js';
import { denialOf, findingOf, isBlocked, isDegraded, standing, tallyUp, usageByFeature, verdictOf } from './tally.js';

export interface ConsumeRequest extends UsageRequest {
  readonly amount: number;
  readonly strict: boolean;
}

export interface Consumption {
  readonly consumed: boolean;
  readonly duplicate: boolean;
  readonly reason: string;
  readonly wouldDeny?: string;
  readonly message?: string;
  readonly httpStatus: number;
  readonly featureUsage: Map<string, FeatureUsage>;
  readonly degraded: boolean;
}

export async function consume(services: Services, request: ConsumeRequest): Promise<Consumption> {
  const call = beginCall(services, request);
  const { policy } = call.book;
  const { action, uses } = targetOf(policy, request);
  const isBypassed = bypassesQuota(policy, request.principal);
  const isStrict = request.strict && !isBypassed;

  const requirement = await checkRequirement(call, isBypassed ? undefined : action);
  const assessed = requireFacts(await assessAll(call, asksOf(call, uses, request.amount), true));
  const outcome = await charge(call, request, assessed, isStrict, isStrict && isBlocked(requirement, assessed));
  const tallies = tallyUp(assessed, outcome);
  const duplicate = outcome?.status === 'duplicate';

  const findings = tallies.map((tally) =>
    findingOf(tally, duplicate ? undefined : denialOf(tally, tally.before, tally.demand.amount)),
  );
  const verdict = isBypassed || duplicate ? {} : verdictOf(requirement, findings);
  // With no holder there is nowhere to count, whatever the mode.
  const homeless = findings.find(({ demand }) => demand.feature.type !== 'boolean' && demand.holder === undefined);
  const denial = homeless?.denial ?? (isStrict && outcome?.status !== 'done' ? verdict.denial : undefined);
  const wouldDeny = homeless ? undefined : verdict.wouldDeny?.reason;
  const reason = denial?.reason ?? 'allowed';
  const degraded = requirement.degraded || isDegraded(tallies);
  const features = findings.map((finding) => ({
    demand: finding.demand,
    usage: standing(finding).usage,
    reason: finding.denial?.reason ?? 'allowed',
  }));

  services.telemetry.record({
    method: 'consume',
    at: call.now,
    policyRevision: policy.revision,
    request,
    reason,
    wouldDeny,
    duplicate,
    degraded,
    features,
  });
  return {
    consumed: !denial,
    duplicate,
    reason,
    wouldDeny,
    message: (denial ?? verdict.wouldDeny)?.message,
    httpStatus: denial?.httpStatus ?? 200,
    featureUsage: usageByFeature(features),
    degraded,
  };
}

/** Gives no outcome when nothing is counted, or when a feature would rather deny than do without Redis. */
export async function charge(
  call: Call,
  request: ConsumeRequest,
  assessed: Assessed[],
  isStrict: boolean,
  refuse: boolean,
): Promise<Outcome | undefined> {
  const counted = metersOf(assessed, { isStrict, withAlerts: true });
  if (!counted) return undefined;
  const { root, holder, meters } = counted;
  const key = keyOf(holder, 'consume', request, request.amount);
  const event = eventHeadOf(holder, request, key);
  const exact =
    isStrict &&
    assessed.some(
      ({ demand: { gauges, mode, feature } }) => gauges.length > 0 && mode === 'enforce' && feature.onOutage === 'deny',
    );
  try {
    return accepted(
      await call.services.stores.usage.apply({
        kind: 'consume',
        now: call.now,
        root,
        meters,
        key,
        event,
        refuse,
        exact,
      }),
      request,
    );
  } catch (error) {
    if (exact && error instanceof StoreUnavailable && !error.outcomeUnknown) return undefined;
    throw error;
  }
}
