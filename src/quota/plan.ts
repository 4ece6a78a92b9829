import type { Limits } from '../policy/limit.js';
import { operativeAt } from '../subscription/advance.js';
import type { Catalog } from './catalog.js';
import { type Grant, type HolderFacts, isInForce, type Lineage } from './facts.js';

export interface HeldPlan {
  readonly id: string;
  readonly limits: Limits;
  readonly via: 'grant' | 'subscription' | 'assignment' | 'default';
}

/** The holder's own plan. A child without one has its parent's limits. A plan that is gone gives way to the next. */
export function ownPlan({ facts, parent }: Lineage, catalog: Catalog, now: number): HeldPlan | undefined {
  const global = (id: string | undefined, via: HeldPlan['via']) => {
    const plan = id === undefined ? undefined : catalog.plans.get(id);
    return id !== undefined && plan ? { id, limits: plan.limits, via } : undefined;
  };
  return (
    global(latestPlanGrant(facts, catalog, now)?.plan, 'grant') ??
    global(operativeAt(facts.subscriptions, now, catalog.graceDays)?.plan, 'subscription') ??
    (parent
      ? facts.assignedPlan && { ...facts.assignedPlan, via: 'assignment' }
      : global(catalog.defaultPlan, 'default'))
  );
}

/** The holder's own plan, else the nearest ancestor's. */
export function planOf(lineage: Lineage, catalog: Catalog, now: number): HeldPlan | undefined {
  return ownPlan(lineage, catalog, now) ?? (lineage.parent && planOf(lineage.parent, catalog, now));
}

export function isSubscribed({ facts, parent }: Lineage, catalog: Catalog, now: number): boolean {
  if (operativeAt(facts.subscriptions, now, catalog.graceDays) || latestPlanGrant(facts, catalog, now)) return true;
  return parent !== undefined && isSubscribed(parent, catalog, now);
}

function latestPlanGrant({ grants }: HolderFacts, catalog: Catalog, now: number): Grant | undefined {
  let latest: Grant | undefined;
  for (const grant of grants) {
    if (grant.plan === undefined || !catalog.plans.has(grant.plan) || !isInForce(grant, now)) continue;
    const lead = latest ? grant.startsAt - latest.startsAt : 1;
    if (lead > 0 || (lead === 0 && latest && grant.id > latest.id)) latest = grant;
  }
  return latest;
}
