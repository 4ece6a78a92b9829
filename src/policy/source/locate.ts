import { isMap, isScalar, isSeq, type Pair, type YAMLMap } from 'yaml';
import { followAlias, isMergeKey, keyOf } from './expand.js';
import type { Span } from './fault.js';

/** Built when a mapping is first asked for a place, since it may have thousands of keys with a problem each. */
const indexes = new WeakMap<YAMLMap, Map<unknown, Pair>>();

/** The deepest node on a path, through aliases and merges. */
export function locate(root: unknown, path: readonly PropertyKey[]): { key?: unknown; node: unknown } {
  let found: { key?: unknown; node: unknown } = { node: root };
  for (const step of path) {
    const parent = followAlias(found.node);
    if (isSeq(parent) && parent.items[Number(step)]) found = { node: parent.items[Number(step)] };
    else {
      const pair = isMap(parent) && pairsOf(parent).get(step);
      if (!pair) return { node: found.key ?? found.node };
      found = { key: pair.key, node: pair.value };
    }
  }
  return found;
}

function pairsOf(mapping: YAMLMap): Map<unknown, Pair> {
  const known = indexes.get(mapping);
  if (known) return known;
  const merged = mapping.items
    .filter(({ key }) => isMergeKey(key))
    .map(({ value }) => followAlias(value))
    .flatMap((source) => (isSeq(source) ? source.items.map(followAlias) : [source]))
    .filter((source) => isMap(source));
  const pairs = new Map(merged.reverse().flatMap((source) => [...pairsOf(source)]));
  for (const pair of mapping.items) pairs.set(keyOf(followAlias(pair.key)), pair);
  indexes.set(mapping, pairs);
  return pairs;
}

/** Where a part of a text value is in the source. Quoting and folding shift it, so characters are matched one by one. */
export function spanInText(node: unknown, text: string, from: number, to: number): Span | undefined {
  if (!isScalar(node) || !node.range) return undefined;
  const [start, end] = node.range;
  const value = String(node.value);
  let position = start - 1;
  if (/["']/.test(text.charAt(start))) position = start;
  if (/[|>]/.test(text.charAt(start))) position = text.indexOf('\n', start);

  let first: number | undefined;
  for (let i = 0; i < Math.min(to, value.length); i++) {
    if (/\s/.test(value.charAt(i))) continue;
    position = text.indexOf(value.charAt(i), position + 1);
    if (position < 0 || position >= end) return undefined;
    if (i >= from) first ??= position;
  }
  return [first ?? Math.max(position, start), position + 1];
}
