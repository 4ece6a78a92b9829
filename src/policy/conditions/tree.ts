import type { ASTNode } from '@marcbachmann/cel-js';

export const LOOPS = new Set(['all', 'exists', 'exists_one', 'map', 'filter']);

export function childrenOf(node: ASTNode): ASTNode[] {
  if (node.op === 'value' || node.op === 'id') return [];
  return ([node.args] as unknown[]).flat(3).filter((part) => typeof part === 'object') as ASTNode[];
}

/** A node and all below it, outermost first. */
export function nodesOf(root: ASTNode): ASTNode[] {
  const nodes = [root];
  for (const node of nodes) for (const child of childrenOf(node)) nodes.push(child);
  return nodes;
}

/** The name that a loop or `cel.bind` gives to a value. */
export function variableOf(node: ASTNode): string | undefined {
  if (node.op !== 'rcall') return undefined;
  const [name, , [first]] = node.args;
  return first?.op === 'id' && (LOOPS.has(name) || name === 'bind') ? first.args : undefined;
}
