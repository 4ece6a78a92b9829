import { childrenOf, type Node, pathOf } from './node.js';

/** The paths of the values that a tree may read, each with all that is below it. It errs towards too many. */
export function readsOf(root: Node): (readonly string[])[] {
  const reads: (readonly string[])[] = [];
  const nodes = new Set([root]);
  for (const node of nodes) {
    const path = pathOf(node);
    if (path) reads.push(path);
    else for (const child of childrenOf(node)) nodes.add(child);
  }
  return reads;
}
