import { checkAccess } from '../../access/check-access.js';
import type { AccessRequest } from '../../access/request.js';
import type { Action } from '../../policy/model.js';
import { describeUsage } from '../../quota/feature-usage.js';
import { ignoreOutage } from '../../store/errors.js';
import type { CallRecord } from '../../telemetry/call-record.js';
import type { Rulebook } from '../lookup/rulebook.js';
import type { Services } from '../services.js';
import { assessAll, checkRequirement } from './assess.js';
import { asksOf, beginCall, type Call } from './call.js';
import { charge } from './consume.js';
import { conclude, type Decision, NO_QUOTA, type QuotaResult } from './decide.js';
import { beginGrounds } from './grounds.js';
import { denialOf, findingOf, isBlocked, isDegraded, standing, tallyUp, verdictOf } from './tally.js';

/**
 * Decides and counts one use in a single step, for a gateway, which never learns the outcome. It is recorded as the
 * Decide and the Consume that an app would have made, so the tools that read logs and metrics need no third kind.
 */
export async function admit(services: Services, asked: AccessRequest, book: Rulebook): Promise<Decision> {
  const request = { amount: 1, ...asked };
  const call = beginCall(services, request, book);
  if (services.telemetry.wantsGrounds) call.grounds = beginGrounds(call);
  const access = checkAccess(book.policy, request, call.now);
  if (access.denial) return conclude(call, request, access, NO_QUOTA);

  const { quota, consumption } = await count(call, access.action, !access.bypassesQuota);
  const decision = conclude(call, request, access, access.bypassesQuota ? NO_QUOTA : quota);
  if (consumption) services.telemetry.record(consumption);
  return decision;
}

async function count(
  call: Call,
  action: Action,
  strict: boolean,
): Promise<{ quota: QuotaResult; consumption?: CallRecord }> {
  const { principal, tenant } = call.asker;
  // It has no idempotency key: the client could repeat any that came with the request, and so call for free.
  const request = { principal, tenant, action: action.name, amount: 1, strict };
  const requirement = await checkRequirement(call, strict ? action : undefined);
  const assessed = await assessAll(call, asksOf(call, action.uses, request.amount), true);
  const refuse = strict && isBlocked(requirement, assessed);
  // Without an outcome, each feature's mode and `on_outage` decide, as in Decide.
  const outcome = await charge(call, request, assessed, strict, refuse).catch(ignoreOutage);
  const tallies = tallyUp(assessed, outcome);
  if (call.grounds && strict) call.grounds.tallies = tallies;

  const findings = tallies.map((tally) => findingOf(tally, denialOf(tally, tally.before, tally.demand.amount)));
  const { denial, wouldDeny } = verdictOf(requirement, findings);
  const degraded = requirement.degraded || isDegraded(tallies);
  const features = findings.map(({ demand, before, denial: own }) => {
    const usage = describeUsage(demand, before, own);
    return { demand, usage, reason: usage.reason };
  });
  const quota = { denial, wouldDeny, features, degraded };
  if (outcome?.status !== 'done') return { quota };

  const consumption: CallRecord = {
    method: 'consume',
    at: call.now,
    policyRevision: call.book.policy.revision,
    request,
    reason: 'allowed',
    wouldDeny: strict ? wouldDeny?.reason : undefined,
    degraded,
    features: findings.map((finding) => ({
      demand: finding.demand,
      usage: standing(finding).usage,
      reason: finding.denial?.reason ?? 'allowed',
    })),
  };
  return { quota, consumption };
}
