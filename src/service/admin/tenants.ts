import { tenantHolder } from '../../policy/holder.js';
import { quote } from '../../policy/names.js';
import { generations, MAX_TENANT_LEVELS, rootOf } from '../../quota/facts.js';
import type { Change } from '../../store/postgres/change.js';
import type { Tenant } from '../../store/postgres/rows.js';
import { PLANS, TENANTS } from '../../store/postgres/tables.js';
import { hasUsage } from '../../store/postgres/upkeep.js';
import { refused } from '../errors.js';
import { type Admin, existing } from './admin.js';

/** A field that is undefined stays as it is, and `null` clears it. */
export interface PutTenant {
  readonly id: string;
  readonly name?: string | null;
  readonly parent?: string | null;
  readonly timeZone?: string | null;
}

const updated = (given: string | null | undefined, old: string | undefined) =>
  given === undefined ? old : (given ?? undefined);

export async function putTenant(admin: Admin, request: PutTenant): Promise<Tenant> {
  const { id } = request;
  if (request.parent !== undefined)
    await admin.services.stores.usage.flush(rootOf(await admin.lineage(tenantHolder(id))));

  return admin.change(async (change) => {
    const old = await change.get(TENANTS, { id });
    const parent = updated(request.parent, old?.parent);
    return change.put(TENANTS, {
      id,
      name: updated(request.name, old?.name),
      timeZone: updated(request.timeZone, old?.timeZone),
      parent,
      plan: parent === old?.parent ? old?.plan : await moveTo(admin, change, id, parent),
      createdAt: old?.createdAt ?? change.now,
    });
  });
}

/** Checks that a tenant may get another parent, and returns the plan that it starts with there. */
async function moveTo(
  admin: Admin,
  change: Change,
  id: string,
  parent: string | undefined,
): Promise<string | undefined> {
  const ancestors = parent === undefined ? [] : generations(await admin.lineage(tenantHolder(parent), change));
  if (ancestors.some(({ facts }) => facts.holder === tenantHolder(id))) {
    throw refused(`tenant ${quote(id)} would be its own ancestor`);
  }
  if (parent !== undefined) await existing(change, TENANTS, { id: parent });
  if (ancestors.length >= MAX_TENANT_LEVELS) throw refused(`a tree of tenants has ${MAX_TENANT_LEVELS} levels at most`);
  if (await change.get(TENANTS, { parent: id }))
    throw refused(`tenant ${quote(id)} has children, so its parent cannot change`);
  if (await hasUsage(change.db, tenantHolder(id)))
    throw refused(`tenant ${quote(id)} has usage, so its parent cannot change`);
  return parent === undefined ? undefined : (await change.get(PLANS, { owner: parent, isDefault: true }))?.id;
}

export async function getTenant(admin: Admin, { id }: { id: string }): Promise<Tenant> {
  await admin.reach(tenantHolder(id));
  return existing(admin.records, TENANTS, { id });
}
