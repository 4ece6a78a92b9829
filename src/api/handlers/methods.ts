import { DecisionServiceDefinition } from '../../generated/tollgate/v1/decision.js';
import type { Services } from '../../service/services.js';
import { bindMethods, type Method } from '../method.js';
import { decisionHandlers } from './decision.js';

/** A sidecar without an admin token does not even load the admin side. */
export async function createMethods(services: Services, adminToken?: string): Promise<Method[]> {
  const methods = bindMethods(DecisionServiceDefinition, decisionHandlers(services));
  if (adminToken === undefined) return methods;
  const { adminMethods } = await import('./admin/methods.js');
  return [...methods, ...adminMethods(services, adminToken)];
}
