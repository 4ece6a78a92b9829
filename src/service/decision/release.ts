import type { Policy } from '../../policy/model.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import type { Services } from '../services.js';
import { assessAll, requireFacts } from './assess.js';
import { asksOf, beginCall, targetOf, type UsageRequest } from './call.js';
import { accepted, intentOf, keyIdOf, metersOf } from './meters.js';
import { isDegraded, standing, tallyUp, usageByFeature } from './tally.js';

export interface ReleaseRequest extends UsageRequest {
  readonly idempotencyKey: string;
}

export interface Released {
  readonly released: boolean;
  readonly featureUsage: Map<string, FeatureUsage>;
  readonly degraded: boolean;
}

export async function release(services: Services, request: ReleaseRequest): Promise<Released> {
  const call = beginCall(services, request);
  const { policy } = call.book;
  const assessed = requireFacts(await assessAll(call, asksOf(call, targetOf(policy, request).uses, 0), false));
  const counted = metersOf(assessed);
  const outcome =
    counted &&
    (await services.stores.usage.apply({
      kind: 'release',
      now: call.now,
      ...counted,
      keyId: keyIdOf(counted.holder, 'consume', request.idempotencyKey),
      intents: reservingActions(policy, request).map((action) => intentOf({ principal: request.principal, action })),
    }));

  const tallies = tallyUp(assessed, outcome && accepted(outcome, request));
  const features = tallies.map(standing);
  const degraded = isDegraded(tallies);
  services.telemetry.record({
    method: 'release',
    at: call.now,
    policyRevision: policy.revision,
    request,
    reason: 'allowed',
    degraded,
    features,
  });
  return { released: outcome?.status === 'done', featureUsage: usageByFeature(features), degraded };
}

/** A hold is made through an action, so a feature stands for every action that uses it. */
function reservingActions(policy: Policy, { action, feature }: UsageRequest): string[] {
  if (action !== undefined) return [action];
  const users = [...policy.actions.values()].filter(({ uses }) => uses.some((use) => use.feature.name === feature));
  return users.map(({ name }) => name);
}
