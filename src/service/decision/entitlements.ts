import { type Access, checkCapabilities } from '../../access/check-access.js';
import type { Asker } from '../../access/request.js';
import { HOLDER_KINDS, type HolderKind } from '../../policy/holder.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import { planOf } from '../../quota/plan.js';
import { statusAt } from '../../subscription/advance.js';
import type { Services } from '../services.js';
import { assessAll, checkRequirement, lookUp } from './assess.js';
import { asksOf, beginCall, type Call, holderFor } from './call.js';
import { denialOf, isDegraded, readTallies, standing, type Tally, usageByFeature, verdictOf } from './tally.js';

export interface Standing {
  readonly plan?: string;
  readonly subscriptionStatus?: string;
  readonly featureUsage: Map<string, FeatureUsage>;
  readonly degraded: boolean;
}

export interface Entitlements extends Standing {
  readonly capabilities: Map<string, { allowed: boolean; reason: string }>;
}

export async function getEntitlements(services: Services, asker: Asker): Promise<Entitlements> {
  const call = beginCall(services, asker);
  const tallies = (await Promise.all(HOLDER_KINDS.map((kind) => talliesOf(call, kind)))).flat();
  const byFeature = new Map(tallies.map((tally) => [tally.demand.feature.name, tally]));

  const capabilities: Entitlements['capabilities'] = new Map();
  for (const [name, access] of checkCapabilities(call.book.policy, asker, call.now)) {
    const reason = access.denial?.reason ?? (await quotaReason(call, access, byFeature)) ?? 'allowed';
    capabilities.set(name, { allowed: reason === 'allowed', reason });
  }
  const payer = holderFor('tenant', asker) ?? holderFor('principal', asker);
  return { ...(await standingOf(call, payer, tallies)), capabilities };
}

/** One holder's plan and its usage of the features of its kind. */
export async function getStanding(services: Services, kind: HolderKind, id: string): Promise<Standing> {
  const call = beginCall(
    services,
    kind === 'tenant' ? { tenant: id } : { principal: { id, roles: [], platformRoles: [] } },
  );
  return standingOf(call, holderFor(kind, call.asker), await talliesOf(call, kind));
}

async function talliesOf(call: Call, kind: HolderKind): Promise<Tally[]> {
  const features = [...call.book.policy.features.values()].filter(({ holder }) => holder === kind);
  const uses = features.map((feature) => ({ feature, cost: 1 }));
  return readTallies(call, await assessAll(call, asksOf(call, uses, 1), false));
}

async function quotaReason(call: Call, { action, bypassesQuota }: Access, tallies: Map<string, Tally>) {
  if (bypassesQuota || !action) return undefined;
  const findings = action.uses.flatMap(({ feature, cost }) => {
    const tally = tallies.get(feature.name);
    return tally ? [{ demand: tally.demand, denial: denialOf(tally, tally.after, cost) }] : [];
  });
  return verdictOf(await checkRequirement(call, action), findings).denial?.reason;
}

async function standingOf(call: Call, holder: string | undefined, tallies: Tally[]): Promise<Standing> {
  const found = holder === undefined ? undefined : await lookUp(call, holder);
  return {
    plan: found && planOf(found.value, call.book.catalog, call.now)?.id,
    subscriptionStatus: found && statusAt(found.value.facts.subscriptions, call.now),
    featureUsage: usageByFeature(tallies.filter(({ demand }) => demand.holder !== undefined).map(standing)),
    degraded: isDegraded(tallies) || (holder !== undefined && (found?.isStale ?? true)),
  };
}
