import { readAttributes } from '../policy/conditions/attributes.js';
import { type DeclaredResource, PrincipalValue, ResourceValue, type Variables } from '../policy/conditions/values.js';
import type { Policy, Role } from '../policy/model.js';
import type { AccessRequest, Principal, Resource } from './request.js';

/** A request apart from its action. */
export type Circumstances = Omit<AccessRequest, 'action'>;

const NO_ROLES: readonly string[] = [];
const NO_RESOURCE = resourceValue({}, undefined);

/** A request as conditions see it. The roles are those sent, with what they inherit. */
export function toVariables(policy: Policy, request: Circumstances, action: string, now: number): Variables {
  const declared = policy.actions.get(action)?.resource;
  return {
    principal: principalValue(policy, request.principal),
    resource: request.resource ? resourceValue(request.resource, declared) : NO_RESOURCE,
    tenant: request.tenant ?? '',
    action,
    context: readAttributes(request.context, policy.attributes.context, 'context'),
    data: policy.data,
    now,
    declared,
  };
}

export function withRoles(variables: Variables, roles: readonly Role[]): Variables {
  if (roles.length === 0) return variables;
  const names = new Set([...variables.principal.roles, ...roles.flatMap(({ includes }) => includes)]);
  return { ...variables, principal: variables.principal.withRoles([...names]) };
}

function principalValue(policy: Policy, principal: Principal | undefined): PrincipalValue {
  const isKnown = principal?.id !== undefined;
  return new PrincipalValue(
    principal?.id,
    principal?.accountState,
    isKnown ? withInherited(principal.roles, policy.roles) : NO_ROLES,
    isKnown ? withInherited(principal.platformRoles, policy.platformRoles) : NO_ROLES,
    readAttributes(principal?.attrs, policy.attributes.principal, 'principal.attrs'),
  );
}

function resourceValue({ kind, id, tenant, attrs }: Resource, declared: DeclaredResource | undefined): ResourceValue {
  const values = readAttributes(attrs, declared?.attributes, 'resource.attrs');
  return new ResourceValue(kind ?? declared?.name, id, tenant, values);
}

/** A role that the policy lacks grants nothing, but a condition may still ask for it. */
function withInherited(names: readonly string[], roles: ReadonlyMap<string, Role>): readonly string[] {
  const first = names[0];
  if (first === undefined) return names;
  if (names.length === 1) return roles.get(first)?.includes ?? names;
  return [...new Set([...new Set(names)].flatMap((name) => roles.get(name)?.includes ?? name))];
}
