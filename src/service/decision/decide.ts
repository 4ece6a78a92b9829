import { type Access, checkAccess } from '../../access/check-access.js';
import type { AccessRequest } from '../../access/request.js';
import type { TraceStep } from '../../policy/denial.js';
import type { Action } from '../../policy/model.js';
import { describeUsage, type FeatureUsage } from '../../quota/feature-usage.js';
import type { Verdict } from '../../quota/verdict.js';
import { ignoreOutage } from '../../store/errors.js';
import type { FeatureRecord } from '../../telemetry/call-record.js';
import type { Rulebook } from '../lookup/rulebook.js';
import { newId } from '../new-id.js';
import type { Services } from '../services.js';
import { type Assessed, assessAll, checkRequirement, type Requirement } from './assess.js';
import { asksOf, beginCall, type Call, featureNamed } from './call.js';
import { explainQuota } from './explain.js';
import { beginGrounds } from './grounds.js';
import { accepted, keyOf, metersOf } from './meters.js';
import {
  denialOf,
  findingOf,
  isBlocked,
  isDegraded,
  readTallies,
  type Tally,
  tallyUp,
  usageByFeature,
  verdictOf,
} from './tally.js';

export interface DecideRequest extends AccessRequest {
  readonly amount: number;
  readonly currentUsage?: ReadonlyMap<string, number>;
  /** Set when the amount is to be held. */
  readonly reserveSeconds?: number;
  readonly idempotencyKey?: string;
  readonly explain?: boolean;
}

export interface Decision {
  readonly allowed: boolean;
  readonly reason: string;
  readonly wouldDeny?: string;
  readonly message?: string;
  readonly rule?: string;
  readonly httpStatus: number;
  readonly featureUsage: Map<string, FeatureUsage>;
  readonly degraded: boolean;
  readonly decisionId: string;
  readonly policyRevision: string;
  readonly trace: TraceStep[];
}

export interface QuotaResult extends Verdict {
  readonly features: readonly FeatureRecord[];
  readonly degraded: boolean;
}

export const NO_QUOTA: QuotaResult = { features: [], degraded: false };

/** An action that uses no feature is answered at once, with no store. */
export function decide(services: Services, request: DecideRequest, book?: Rulebook): Decision | Promise<Decision> {
  const call = beginCall(services, request, book);
  if (services.telemetry.wantsGrounds) call.grounds = beginGrounds(call);
  if (request.currentUsage) for (const name of request.currentUsage.keys()) featureNamed(call.book.policy, name);
  const trace = request.explain ? [] : undefined;
  const access = checkAccess(call.book.policy, request, call.now, trace);
  if (access.denial || !needsQuota(access.action, access.bypassesQuota, trace))
    return conclude(call, request, access, NO_QUOTA, trace);
  return checkQuota(call, request, access.action, trace).then((quota) => conclude(call, request, access, quota, trace));
}

function needsQuota({ uses, requiresSubscription }: Action, isBypassed: boolean, trace?: TraceStep[]): boolean {
  if (uses.length === 0 && !requiresSubscription) return false;
  if (isBypassed) trace?.push({ step: 'quota', outcome: 'skipped', detail: 'A platform role bypasses the quota.' });
  return !isBypassed;
}

async function checkQuota(
  call: Call,
  request: DecideRequest,
  action: Action,
  trace?: TraceStep[],
): Promise<QuotaResult> {
  const isReserving = request.reserveSeconds !== undefined;
  const requirement = await checkRequirement(call, action);
  const assessed = await assessAll(call, asksOf(call, action.uses, request.amount), isReserving);
  const tallies = await (isReserving
    ? reserve(call, request, requirement, assessed)
    : readTallies(call, assessed, request.currentUsage));
  if (call.grounds) call.grounds.tallies = tallies;

  const findings = tallies.map((tally) => findingOf(tally, denialOf(tally, tally.before, tally.demand.amount)));
  trace?.push(...explainQuota(call, action, requirement, findings));
  const features = findings.map(({ demand, after, denial }) => {
    const usage = describeUsage(demand, after, denial);
    return { demand, usage, reason: usage.reason };
  });
  const { denial, wouldDeny } = verdictOf(requirement, findings);
  return { denial, wouldDeny, features, degraded: requirement.degraded || isDegraded(tallies) };
}

async function reserve(
  call: Call,
  request: DecideRequest,
  requirement: Requirement,
  assessed: Assessed[],
): Promise<Tally[]> {
  const { currentUsage, reserveSeconds = 0 } = request;
  const counted = metersOf(assessed, { isStrict: true, currentUsage });
  const key = counted && keyOf(counted.holder, 'consume', request, request.amount);
  if (!counted || !key) return tallyUp(assessed);

  const until = call.now + reserveSeconds * 1000;
  const outcome = await call.services.stores.usage
    .apply({ kind: 'reserve', now: call.now, ...counted, key, until, refuse: isBlocked(requirement, assessed) })
    .catch(ignoreOutage);
  const tallies = tallyUp(assessed, outcome && accepted(outcome, request), currentUsage);
  if (outcome?.status !== 'duplicate') return tallies;
  if (call.grounds) call.grounds.isAlreadyHeld = true;
  // A hold that still stands is honoured, whatever has been counted since.
  return tallies.map((tally) => (tally.demand.mode === 'enforce' ? { ...tally, before: [] } : tally));
}

export function conclude(
  call: Call,
  request: DecideRequest,
  access: Access,
  quota: QuotaResult,
  trace: TraceStep[] = [],
): Decision {
  const denial = access.denial ?? quota.denial;
  const letThrough = access.wouldDeny ?? quota.wouldDeny;
  const { message, rule } = denial ?? letThrough ?? {};
  const reason = denial?.reason ?? 'allowed';
  const wouldDeny = letThrough?.reason;
  const { features, degraded } = quota;
  const decisionId = newId('dec');
  const policyRevision = call.book.policy.revision;

  call.services.telemetry.record({
    method: 'decide',
    at: call.now,
    decisionId,
    policyRevision,
    request,
    reason,
    wouldDeny,
    rule,
    degraded,
    features,
    grounds: call.grounds,
  });
  return {
    allowed: !denial,
    reason,
    wouldDeny,
    message,
    rule,
    httpStatus: denial?.httpStatus ?? 200,
    featureUsage: usageByFeature(features),
    degraded,
    decisionId,
    policyRevision,
    trace,
  };
}
