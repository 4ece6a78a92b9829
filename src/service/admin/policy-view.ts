import { tenantHolder } from '../../policy/holder.js';
import type { Feature, Mode, Rollout } from '../../policy/model.js';
import { ANY, type RolloutSetting } from '../../quota/rollout.js';
import type { Admin } from './admin.js';

/** Each feature with the mode of a holder that has no setting of its own, or of a tenant token's tenant. */
export async function featuresInForce(admin: Admin): Promise<(Feature & { mode: Mode })[]> {
  const { policy, modes } = await admin.rulebook();
  const { tenant } = admin.caller;
  return [...policy.features.values()].map((feature) => {
    const holder = tenant !== undefined && feature.holder === 'tenant' ? tenantHolder(tenant) : ANY;
    return { ...feature, mode: modes.of(holder, feature.name) };
  });
}

/** A policy's modes in the form of those that are set at runtime. */
export const writtenRollouts = ({ mode, features, holders }: Rollout): RolloutSetting[] => [
  ...(mode ? [{ holder: ANY, feature: ANY, mode }] : []),
  ...[...features].map(([feature, mode]) => ({ holder: ANY, feature, mode })),
  ...[...holders].map(([holder, mode]) => ({ holder, feature: ANY, mode })),
];
