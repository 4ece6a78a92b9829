import { type Local, type Node, nodesOf, pathOf } from '../../policy/conditions/node.js';

export interface Mention {
  readonly name: string;
  readonly node: Node;
}

/** The names in a condition that should stand for something in the policy. */
export interface Mentions {
  /** Text that is compared with a variable or field, or with one of its items. */
  readonly compared: (Mention & { readonly path: string })[];
  /** Keys of `data`. An optional one is read with `has()` or `.?`. */
  readonly data: (Mention & { readonly isOptional: boolean })[];
}

/** Loop locals → what they range over. */
type Ranges = ReadonlyMap<Local, Node>;

export function mentionsIn(tree: Node): Mentions {
  const mentions: Mentions = { compared: [], data: [] };
  const nodes = nodesOf(tree);
  const ranges = new Map(
    nodes.flatMap((node) =>
      node.kind === 'loop' ? node.locals.slice(-1).map((local) => [local, node.range] as const) : [],
    ),
  );
  const tested = new Set(nodes.flatMap((node) => (node.kind === 'has' ? nodesOf(node) : [])));

  for (const node of nodes) {
    if (node.kind === 'call' && ['==', '!=', 'in'].includes(node.name)) {
      for (const [side, other] of [node.args, node.args.toReversed()]) {
        const path = side && subjectOf(side, ranges);
        if (path && other) for (const text of textsOf(other, ranges)) mentions.compared.push({ ...text, path });
      }
    }
    if (node.kind !== 'field' && node.kind !== 'has') continue;
    const [input, name, ...deeper] = pathOf(node) ?? [];
    if (input === 'data' && name !== undefined && deeper.length === 0)
      mentions.data.push({ name, node, isOptional: tested.has(node) || (node.kind === 'field' && node.isOptional) });
  }
  return mentions;
}

function subjectOf(node: Node, ranges: Ranges): string | undefined {
  if (node.kind === 'default') return subjectOf(node.optional, ranges);
  const range = node.kind === 'local' && ranges.get(node.local);
  const path = pathOf(range || node)?.join('.');
  // An item of a list of roles is compared with the same names as the list is.
  return !range || path?.startsWith('principal.') ? path : undefined;
}

/** The texts that a node stands for, as far as this very text spells them out. */
function textsOf(node: Node, ranges: Ranges): Mention[] {
  const source = node.kind === 'local' && (node.local.value ?? ranges.get(node.local));
  if (source) return textsOf(source, ranges);
  if (node.kind === 'list')
    return [...new Map(node.items.flatMap((item) => textsOf(item, ranges)).map((text) => [text.node, text])).values()];
  // The empty text is how `orValue("")` says "none".
  return node.kind === 'literal' && typeof node.value === 'string' && node.value !== ''
    ? [{ name: node.value, node }]
    : [];
}
