import { tenantHolder } from '../../policy/holder.js';
import { type Limit, type Limits, nominal } from '../../policy/limit.js';
import type { Feature } from '../../policy/model.js';
import { allowanceOf } from '../../quota/allowance.js';
import type { Catalog } from '../../quota/catalog.js';
import type { Lineage } from '../../quota/facts.js';
import type { Admin } from './admin.js';

/** The most that a tenant's plans may give of a feature. */
export function ceilingOf(feature: Feature, owner: Lineage, catalog: Catalog, now: number): Limit {
  const own = allowanceOf(feature, owner, catalog, now)?.limit ?? false;
  return feature.type === 'boolean' ? nominal(own) > 0 : own || 0;
}

/** For every feature that a tenant's plan can name. */
export async function ceilingsOf(admin: Admin, owner: string): Promise<Limits> {
  const { policy, catalog } = await admin.rulebook();
  const lineage = await admin.lineage(tenantHolder(owner));
  const now = admin.services.clock();
  const features = [...policy.features.values()].filter(({ holder }) => holder === 'tenant');
  return new Map(features.map((feature) => [feature.name, ceilingOf(feature, lineage, catalog, now)]));
}
