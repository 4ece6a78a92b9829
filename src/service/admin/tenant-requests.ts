import { tenantHolder } from '../../policy/holder.js';
import { quote } from '../../policy/names.js';
import type { Change } from '../../store/postgres/change.js';
import type { TenantRequest } from '../../store/postgres/rows.js';
import { TENANT_REQUESTS, TENANTS } from '../../store/postgres/tables.js';
import { locally } from '../billing/edit-subscriptions.js';
import { invalid, refused } from '../errors.js';
import { newId } from '../new-id.js';
import { type Admin, existing } from './admin.js';
import { checkIdIsFree } from './checks.js';
import { planCreation } from './subscriptions.js';
import { editTimeline } from './timelines.js';

export function requestTenant(
  admin: Admin,
  request: { id?: string; name: string; requestedBy: string },
): Promise<TenantRequest> {
  const { id = newId('req'), name, requestedBy } = request;
  return admin.change(async (change) => {
    await checkIdIsFree(change, TENANT_REQUESTS, id);
    return change.put(TENANT_REQUESTS, { id, name, requestedBy, status: 'pending', createdAt: change.now });
  });
}

export function approveTenantRequest(
  admin: Admin,
  { id, tenant, plan: given }: { id: string; tenant: string; plan?: string },
) {
  return admin.change(async (change, book) => {
    const request = await pending(change, id);
    const plan = given ?? book.catalog.defaultPlan;
    if (plan === undefined) throw invalid('plan is required, since there is no default plan');
    await checkIdIsFree(change, TENANTS, tenant);
    await change.put(TENANTS, { id: tenant, name: request.name, createdAt: change.now });
    const holder = tenantHolder(tenant);
    const subscribe = await planCreation(change, book, { holder, plan, status: 'active', interval: 'monthly' });
    await editTimeline(change, book, holder, locally(subscribe));
    return change.put(TENANT_REQUESTS, { ...request, status: 'approved', tenant, decidedAt: change.now });
  });
}

export function rejectTenantRequest(
  admin: Admin,
  { id, reason }: { id: string; reason?: string },
): Promise<TenantRequest> {
  return admin.change(async (change) =>
    change.put(TENANT_REQUESTS, { ...(await pending(change, id)), status: 'rejected', reason, decidedAt: change.now }),
  );
}

async function pending(change: Change, id: string): Promise<TenantRequest> {
  const request = await existing(change, TENANT_REQUESTS, { id });
  if (request.status !== 'pending') throw refused(`tenant request ${quote(id)} is already ${request.status}`);
  return request;
}
