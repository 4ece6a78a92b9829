import type { ASTNode } from '@marcbachmann/cel-js';

const IDS = new Set(['tenant', 'principal.id', 'resource.id', 'resource.tenant']);
const SMALL = new Set([
  ...IDS,
  'action',
  'now',
  'resource.kind',
  'principal.account_state',
  'principal.roles',
  'principal.platform_roles',
]);

/** The variables of the loops and `cel.bind`s around a node, each with the path that it stands for, if any. */
export type Bindings = ReadonlyMap<string, string | undefined>;

/** The dotted name of the variable or field that a node reads. */
export function pathOf(node: ASTNode, bound?: Bindings): string | undefined {
  if (node.op === 'id') return bound?.has(node.args) ? bound.get(node.args) : node.args;
  if (node.op !== '.' && node.op !== '[]' && node.op !== '.?') return undefined;
  const owner = pathOf(node.args[0], bound);
  const field = node.op === '[]' ? node.args[1].op === 'value' && node.args[1].args : node.args[1];
  return owner && typeof field === 'string' ? `${owner}.${field}` : undefined;
}

export function isId(node: ASTNode, bound: Bindings): boolean {
  if (node.op === 'rcall' && node.args[0] === 'orValue') return isId(node.args[1], bound);
  return IDS.has(pathOf(node, bound) ?? '');
}

/** Whether the policy or a limit on requests keeps a value short. */
export function isSmall(node: ASTNode, bound: Bindings): boolean {
  if (node.op === 'list') return node.args.every((item) => isSmall(item, bound));
  return node.op === 'value' || SMALL.has(pathOf(node, bound) ?? '');
}

export function isText(node: ASTNode, bound: Bindings): boolean {
  return isId(node, bound) || (node.op === 'value' && typeof node.args === 'string');
}
