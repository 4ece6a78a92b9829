import { type Document, isAlias, isMap, isNode, isScalar, isSeq, type YAMLMap } from 'yaml';
import { quote } from '../names.js';
import { isRecord } from '../value-schemas.js';

const MAX_VALUES = 5_000_000;
const MAX_DEPTH = 64;

export class YamlFault {
  constructor(
    readonly offset: number,
    readonly message: string,
    readonly hint?: string,
  ) {}
}

interface Expanded {
  readonly value: unknown;
  /** How many values it has, and how deep, with its aliases written out. */
  readonly size: number;
  readonly depth: number;
}

const offsetOf = (node: unknown) => (isNode(node) && node.range?.[0]) || 0;

/**
 * Turns a document into plain values. The library's conversion limits the number of aliases; this limits what they
 * expand to, so that a test file may use thousands and an alias bomb still fails at once.
 */
export function expandDocument(document: Document, faults: YamlFault[]): unknown {
  const anchors = new Map<string, Expanded>();

  const expand = (node: unknown): Expanded => {
    if (isAlias(node)) {
      const anchored = anchors.get(node.source);
      if (anchored) return anchored;
      throw new YamlFault(
        offsetOf(node),
        `no anchor &${node.source} is complete before this alias`,
        'quote text that starts with *',
      );
    }
    const expanded = expandValue(node);
    if (expanded.size > MAX_VALUES) throw new YamlFault(offsetOf(node), `expands to more than ${MAX_VALUES} values`);
    if (expanded.depth > MAX_DEPTH) throw new YamlFault(offsetOf(node), `is nested more than ${MAX_DEPTH} levels deep`);
    if (isNode(node) && node.anchor) anchors.set(node.anchor, expanded);
    return expanded;
  };

  const expandValue = (node: unknown): Expanded => {
    if (isMap(node)) return expandMapping(node);
    if (!isSeq(node)) return { value: isScalar(node) ? node.value : null, size: 1, depth: 0 };
    const items = node.items.map(expand);
    return { value: items.map(({ value }) => value), ...measure(items) };
  };

  const expandMapping = (node: YAMLMap): Expanded => {
    const own = new Map<string, unknown>();
    const merged: unknown[] = [];
    const parts = node.items.map((pair) => {
      const key = expand(pair.key).value;
      const part = expand(pair.value);
      const report = (message: string) => faults.push(new YamlFault(offsetOf(pair.key), message));
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        const sources = [part.value].flat();
        if (sources.every(isRecord)) merged.push(sources);
        else report('<< merges a mapping or a list of mappings');
      } else if (typeof key === 'object') report('a key must be text');
      else if (own.has(String(key))) report(`${quote(String(key))} is defined twice`);
      else own.set(String(key), part.value);
      return part;
    });
    const measured = measure(parts);
    if (measured.size > MAX_VALUES) return { value: null, ...measured };
    const inherited = merged.flat().reverse() as Record<string, unknown>[];
    return { value: Object.fromEntries([...inherited.flatMap(Object.entries), ...own]), ...measured };
  };

  try {
    return expand(document.contents).value;
  } catch (fault) {
    if (!(fault instanceof YamlFault)) throw fault;
    faults.push(fault);
    return null;
  }
}

function measure(parts: readonly Expanded[]): Omit<Expanded, 'value'> {
  return {
    size: parts.reduce((sum, { size }) => sum + size, 1),
    depth: 1 + parts.reduce((deepest, { depth }) => Math.max(deepest, depth), 0),
  };
}
