import { childrenOf, type Node, nodesOf, pathOf } from './conditions/node.js';
import type { Action, ConditionalRole } from './model.js';

/**
 * The part of the resource that a `field` or `has` node names: `kind`, `id`, `tenant` or `attrs.NAME`.
 * An attribute that only another kind of resource declares has no type, and is always absent.
 */
export function attributeRead(node: Node, resource: Action['resource']) {
  if (node.kind !== 'field' && node.kind !== 'has') return undefined;
  if (nodesOf(node.owner, true).some((part) => part.kind === 'field' && part.isOptional)) return undefined;
  const [input, key, name, ...rest] = pathOf(node) ?? [];
  if (input !== 'resource' || rest.length > 0) return undefined;
  if (name === undefined) {
    if (key === 'kind') return { field: key, type: 'string' as const };
    return key === 'id' || key === 'tenant' ? { field: key, type: 'id' as const } : undefined;
  }
  return key === 'attrs' ? { field: `attrs.${name}`, type: resource?.attributes.get(name) } : undefined;
}

/** The roles whose being held can change a condition. If it only asks for roles by name, those are few. */
export function rolesSeenBy(tree: Node, roles: readonly ConditionalRole[]): readonly ConditionalRole[] {
  const asked = new Set<unknown>();
  const nodes = new Set([tree]);
  for (const node of nodes) {
    const [name, list] = node.kind === 'call' && node.name === 'in' ? node.args : [];
    const path = pathOf(node);
    if (name?.kind === 'literal' && list && pathOf(list)?.join('.') === 'principal.roles') asked.add(name.value);
    else if (path?.[0] !== 'principal') for (const child of childrenOf(node)) nodes.add(child);
    else if (path.length === 1 || path[1] === 'roles') return roles;
  }
  return roles.filter(({ includes }) => includes.some((name) => asked.has(name)));
}
