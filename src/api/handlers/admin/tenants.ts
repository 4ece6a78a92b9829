import { z } from 'zod';
import { timeZone } from '../../../policy/value-schemas.js';
import { deleteHolder } from '../../../service/admin/delete-holder.js';
import * as requests from '../../../service/admin/tenant-requests.js';
import * as tenants from '../../../service/admin/tenants.js';
import { REQUEST_STATUSES } from '../../../store/postgres/rows.js';
import * as tables from '../../../store/postgres/tables.js';
import { clearable, given, holder, id, longText, maybe, paging, read, shortText } from '../fields.js';
import * as to from './answers.js';
import type { AdminHandlers } from './handlers.js';

export const tenantHandlers = {
  putTenant: (request, admin) => {
    const fields = { id, name: clearable(shortText), parent: clearable(id), timeZone: clearable(timeZone) };
    return tenants.putTenant(admin, read(request, fields)).then(to.tenant);
  },
  getTenant: (request, admin) => tenants.getTenant(admin, read(request, { id })).then(to.tenant),
  listTenants: async (request, admin) => {
    const { parent, query, ...page } = read(request, { ...paging, parent: clearable(id), query: maybe(shortText) });
    const search = query === undefined ? undefined : { text: query, fields: ['id', 'name'] as const };
    return to.listed('tenants', await admin.page(tables.TENANTS, { where: { parent }, search }, page), to.tenant);
  },
  getHolder: (request, admin) => tenants.getHolder(admin, read(request, { holder })),
  deleteHolder: (request, admin) => deleteHolder(admin, read(request, { holder })).then(to.nothing),

  requestTenant: (request, admin) =>
    requests
      .requestTenant(admin, read(request, { id: maybe(id), name: given(shortText), requestedBy: id }))
      .then(to.tenantRequest),
  listTenantRequests: async (request, admin) => {
    const where = read(request, { status: maybe(z.enum(REQUEST_STATUSES)), requestedBy: maybe(id) });
    return to.listed(
      'requests',
      await admin.page(tables.TENANT_REQUESTS, { where }, read(request, paging)),
      to.tenantRequest,
    );
  },
  approveTenantRequest: (request, admin) =>
    requests.approveTenantRequest(admin, read(request, { id, tenant: id, plan: maybe(id) })).then(to.tenantRequest),
  rejectTenantRequest: (request, admin) =>
    requests.rejectTenantRequest(admin, read(request, { id, reason: maybe(longText) })).then(to.tenantRequest),
} satisfies Partial<AdminHandlers>;
