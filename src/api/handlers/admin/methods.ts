import { AdminServiceDefinition } from '../../../generated/tollgate/v1/admin.js';
import { BillingServiceDefinition } from '../../../generated/tollgate/v1/billing.js';
import { Admin } from '../../../service/admin/admin.js';
import { authorize } from '../../../service/admin/caller.js';
import type { Services } from '../../../service/services.js';
import { bindMethods, type Method } from '../../method.js';
import { billingHandlers } from './billing.js';
import { limitHandlers } from './limits.js';
import { operationHandlers } from './operations.js';
import { planHandlers } from './plans.js';
import { subscriptionHandlers } from './subscriptions.js';
import { tenantHandlers } from './tenants.js';

export function adminMethods(services: Services, adminToken: string): Method[] {
  const handlers = {
    ...tenantHandlers,
    ...planHandlers,
    ...limitHandlers,
    ...subscriptionHandlers,
    ...operationHandlers,
  };
  const signIn = async (token: string | undefined, method: string) =>
    new Admin(services, await authorize(services, adminToken, token, method), method);
  return [
    ...bindMethods(AdminServiceDefinition, handlers, signIn),
    ...bindMethods(BillingServiceDefinition, billingHandlers, signIn),
  ];
}
