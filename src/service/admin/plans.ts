import { isDeepStrictEqual } from 'node:util';
import { tenantHolder } from '../../policy/holder.js';
import { describeLimit, type Limit, type Limits } from '../../policy/limit.js';
import { quote } from '../../policy/names.js';
import { exceeds } from '../../quota/allowance.js';
import { GLOBAL, type SavedPlan } from '../../quota/catalog.js';
import type { Change } from '../../store/postgres/change.js';
import type { Tenant } from '../../store/postgres/rows.js';
import { GRANTS, PLANS, SUBSCRIPTIONS, TENANTS } from '../../store/postgres/tables.js';
import { advanceOne } from '../../subscription/advance.js';
import { featureNamed } from '../decision/call.js';
import { refused } from '../errors.js';
import type { Rulebook } from '../lookup/rulebook.js';
import { type Admin, existing } from './admin.js';
import { ceilingOf } from './ceilings.js';
import { checkHolder, checkLimit, planNamed } from './checks.js';
import { globalPlanView, type PlanView, tenantPlanView } from './plan-view.js';

export type PutPlan = Omit<SavedPlan, 'standalone'>;

function checkOwner(admin: Admin, owner: string | undefined): void {
  if (admin.caller.tenant !== undefined && admin.caller.tenant !== owner)
    throw admin.outOfReach('its own plans and children');
}

export function putPlan(admin: Admin, request: PutPlan): Promise<PlanView> {
  const { id, owner, limits } = request;
  checkOwner(admin, owner);
  return admin.change(async (change, book) => {
    for (const [name, limit] of limits) {
      const feature = featureNamed(book.policy, name);
      checkLimit(feature, limit);
      if (owner !== GLOBAL) checkHolder(feature, tenantHolder(owner));
    }
    const excesses = owner === GLOBAL ? [] : await excessesOver(admin, change, book, owner, limits);
    if (excesses.length > 0) throw refused(`plan ${quote(id)} exceeds tenant ${quote(owner)}: ${excesses.join('; ')}`);
    return save(admin, change, { ...request, standalone: owner !== GLOBAL || !book.policy.plans.has(id) });
  });
}

async function excessesOver(
  admin: Admin,
  change: Change,
  book: Rulebook,
  owner: string,
  limits: Limits,
): Promise<string[]> {
  const lineage = await admin.lineage(tenantHolder(owner), change);
  return [...limits].flatMap(([name, limit]) => {
    const feature = featureNamed(book.policy, name);
    const own = ceilingOf(feature, lineage, book.catalog, change.now);
    return exceeds(limit, own, feature) ? [`${name} is ${describeLimit(limit)}, but it has ${describeLimit(own)}`] : [];
  });
}

async function save(admin: Admin, change: Change, plan: SavedPlan): Promise<PlanView> {
  const { id, owner } = plan;
  const oldDefault = plan.isDefault ? await change.get(PLANS, { owner, isDefault: true }) : undefined;
  if (oldDefault && oldDefault.id !== id) await change.put(PLANS, { ...oldDefault, isDefault: false });
  const old = await change.get(PLANS, { owner, id });
  await change.put(PLANS, plan);
  if (owner === GLOBAL) {
    const book = await admin.rulebook(change);
    return globalPlanView(book, planNamed(book, id));
  }
  // Of a plan, its children's facts have only the limits.
  if (!isDeepStrictEqual(old?.limits, plan.limits)) {
    const children = await change.all(TENANTS, { parent: owner, plan: id });
    change.touchChildren(
      tenantHolder(owner),
      children.map((child) => tenantHolder(child.id)),
    );
  }
  return tenantPlanView(plan);
}

export function deletePlan(admin: Admin, { id, owner }: { id: string; owner: string }): Promise<void> {
  checkOwner(admin, owner);
  return admin.change(async (change, book) => {
    if (owner === GLOBAL && book.policy.plans.has(id))
      throw refused(`plan ${quote(id)} is in the policy; remove it there`);
    const plan = await existing(change, PLANS, { owner, id });
    const user = await (owner === GLOBAL ? globalUser(change, book, id) : tenantUser(change, plan));
    if (user) throw refused(`plan ${quote(id)} is in use by ${user}`);
    await change.delete(PLANS, plan);
  });
}

async function tenantUser(change: Change, { owner, id }: SavedPlan): Promise<string | undefined> {
  const child = await change.get(TENANTS, { parent: owner, plan: id });
  return child && `tenant ${quote(child.id)}`;
}

async function globalUser(change: Change, { catalog }: Rulebook, plan: string): Promise<string | undefined> {
  if (catalog.defaultPlan === plan) return 'every holder without another, as the default';
  const subscriptions = await change.all(SUBSCRIPTIONS, { plan, status: { not: 'expired' } });
  const subscription = subscriptions.find((each) => advanceOne(each, change.now).status !== 'expired');
  if (subscription) return `subscription ${quote(subscription.id)}`;
  const grant = (await change.all(GRANTS, { plan, revokedAt: null })).find(
    ({ endsAt = Infinity }) => endsAt > change.now,
  );
  return grant && `grant ${quote(grant.id)}`;
}

/** Without `limit`, the cell goes back to the policy's value. */
export function setPlanLimit(
  admin: Admin,
  request: { plan: string; feature: string; limit?: Limit },
): Promise<PlanView> {
  const { plan: id, feature, limit } = request;
  return admin.change(async (change, book) => {
    const plan = planNamed(book, id);
    const saved = await change.get(PLANS, { owner: GLOBAL, id });
    const limits = new Map(saved?.limits);
    if (limit !== undefined) {
      checkLimit(featureNamed(book.policy, feature), limit);
      limits.set(feature, limit);
    } else if (!limits.delete(feature)) {
      featureNamed(book.policy, feature);
      return globalPlanView(book, plan);
    }
    return save(admin, change, { id, owner: GLOBAL, isDefault: false, standalone: false, ...saved, limits });
  });
}

/** A template that the owner already has a plan for is left as it is, and is in neither list. */
export function adoptPlanTemplates(admin: Admin, { owner }: { owner: string }) {
  checkOwner(admin, owner);
  return admin.change(async (change, book) => {
    const adopted = { created: [] as string[], skipped: [] as string[] };
    for (const { stripePrices: _, ...template } of book.policy.planTemplates.values()) {
      if (await change.get(PLANS, { owner, id: template.id })) continue;
      const fits = (await excessesOver(admin, change, book, owner, template.limits)).length === 0;
      if (fits) await change.put(PLANS, { ...template, owner, isDefault: false, standalone: true });
      adopted[fits ? 'created' : 'skipped'].push(template.id);
    }
    return adopted;
  });
}

export function assignPlan(admin: Admin, request: { tenant: string; plan?: string }): Promise<Tenant> {
  return admin.change(async (change) => {
    checkOwner(admin, (await change.get(TENANTS, { id: request.tenant }))?.parent);
    const tenant = await existing(change, TENANTS, { id: request.tenant });
    if (tenant.parent === undefined) throw refused(`tenant ${quote(tenant.id)} has no parent to get a plan from`);
    if (request.plan !== undefined) await existing(change, PLANS, { id: request.plan, owner: tenant.parent });
    return change.put(TENANTS, { ...tenant, plan: request.plan });
  });
}
