import type { Bypass, Policy } from '../policy/model.js';
import type { Principal } from './request.js';

/** The platform role that lets a principal skip a part of the chain. Roles without an id belong to nobody. */
export function bypassingRole(policy: Policy, principal: Principal | undefined, bypass: Bypass): string | undefined {
  if (principal?.id === undefined) return undefined;
  for (const name of principal.platformRoles) {
    if (policy.platformRoles.get(name)?.bypass.has(bypass)) return name;
  }
  return undefined;
}
