import { type Alias, type Document, isAlias, isCollection, isMap, isNode, isScalar, isSeq, type YAMLMap } from 'yaml';
import { nearest } from '../hints.js';
import { quote } from '../names.js';
import { isRecord } from '../value-schemas.js';
import { spanOf, YamlFault } from './fault.js';
import { misreadScalar, splitNumber } from './misreadings.js';

const MAX_VALUES = 5_000_000;
const CHARACTERS_PER_VALUE = 16;
const MAX_DEPTH = 64;
export const TOO_DEEP = `nested more than ${MAX_DEPTH} levels deep`;

/** How many more values may be read. The files of a policy share one, so that many small bombs make no large one. */
export interface Allowance {
  left: number;
}

export const newAllowance = (): Allowance => ({ left: MAX_VALUES });

interface Expanded {
  readonly value: unknown;
  /** How many values it has, and how deep, with its aliases written out. Long text counts as several. */
  readonly size: number;
  readonly depth: number;
}

/** The library searches the whole document each time that it resolves an alias. */
const aliasTargets = new WeakMap<Alias, unknown>();

export const followAlias = (node: unknown): unknown => (isAlias(node) ? aliasTargets.get(node) : node);

export const isMergeKey = (node: unknown): boolean => isScalar(node) && node.type === 'PLAIN' && node.value === '<<';

/**
 * Turns a document into plain values. The library's conversion limits the number of aliases; this limits what they
 * expand to, so that a test file may use thousands and an alias bomb still fails at once.
 */
export function expandDocument(
  document: Document,
  faults: YamlFault[],
  allowance: Allowance,
  isJson: boolean,
): unknown {
  const anchors = new Map<string, { node: unknown; expanded: Expanded }>();

  const spend = (size: number, node: unknown): void => {
    allowance.left -= size;
    if (allowance.left >= 0) return;
    throw new YamlFault(spanOf(node), `more than ${MAX_VALUES} values once aliases are written out`);
  };

  const expand = (node: unknown): Expanded => {
    const expanded = isAlias(node) ? resolve(node) : expandValue(node);
    spend(isCollection(node) ? 1 : expanded.size, node);
    if (expanded.depth > MAX_DEPTH) throw new YamlFault(spanOf(node), TOO_DEEP);
    if (isNode(node) && node.anchor) anchors.set(node.anchor, { node, expanded });
    return expanded;
  };

  const resolve = (alias: Alias): Expanded => {
    const anchored = anchors.get(alias.source);
    if (anchored) {
      aliasTargets.set(alias, anchored.node);
      return anchored.expanded;
    }
    const message = `no anchor &${alias.source} is complete before this alias`;
    const meant = nearest(alias.source, anchors.keys());
    throw new YamlFault(spanOf(alias), message, meant ? `did you mean *${meant}?` : 'quote text that starts with *');
  };

  const expandValue = (node: unknown): Expanded => {
    if (isMap(node)) return expandMapping(node);
    if (!isSeq(node)) {
      const fault = isScalar(node) && misreadScalar(node, isJson);
      if (fault) faults.push(fault);
      return expandScalar(isScalar(node) ? node.value : null);
    }
    const items = node.items.map(expand);
    return { value: items.map(({ value }) => value), ...measure(items) };
  };

  const expandMapping = (node: YAMLMap): Expanded => {
    const own = new Map<string, unknown>();
    const merged: unknown[] = [];
    const parts = node.items.flatMap((pair, i) => {
      const split = splitNumber(node.items[i - 1], pair);
      if (split) throw split;
      const name = expand(pair.key);
      const key = keyOf(pair.key) ?? name.value;
      const part = expand(pair.value);
      const report = (message: string) => faults.push(new YamlFault(spanOf(pair.key), message));
      if (isMergeKey(pair.key)) {
        const sources = [part.value].flat();
        if (sources.every(isRecord)) merged.push(sources);
        else report('<< merges a mapping or a list of mappings');
      } else if (typeof key === 'object') report('a key must be text');
      else if (own.has(String(key))) report(`${quote(String(key))} is defined twice`);
      else own.set(String(key), part.value);
      return [name, part];
    });
    const inherited = merged.flat().reverse() as Record<string, unknown>[];
    return { value: Object.fromEntries([...inherited.flatMap(Object.entries), ...own]), ...measure(parts) };
  };

  try {
    return expand(document.contents).value;
  } catch (fault) {
    if (!(fault instanceof YamlFault)) throw fault;
    faults.push(fault);
    return null;
  }
}

/** A key is the text that was written, so `1.10` does not become `1.1`. */
export function keyOf(node: unknown): string | undefined {
  if (!isScalar(node) || (node.source === '' && node.value === null)) return undefined;
  return typeof node.value === 'string' ? node.value : node.source;
}

function expandScalar(value: unknown): Expanded {
  return {
    value,
    size: 1 + (typeof value === 'string' ? Math.floor(value.length / CHARACTERS_PER_VALUE) : 0),
    depth: 0,
  };
}

function measure(parts: readonly Expanded[]): Omit<Expanded, 'value'> {
  return {
    size: parts.reduce((sum, { size }) => sum + size, 1),
    depth: 1 + parts.reduce((deepest, { depth }) => Math.max(deepest, depth), 0),
  };
}
