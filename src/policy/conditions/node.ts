import type { Overload } from './overload.js';
import type { Type } from './types.js';

/** What a condition can read of a request and the policy. */
export const INPUTS = ['principal', 'resource', 'tenant', 'action', 'context', 'data', 'now'] as const;
export type Input = (typeof INPUTS)[number];

/** A name that a loop or `cel.bind` gives to a value. Its identity tells it from others of that name. */
export interface Local {
  readonly name: string;
  readonly type: Type;
  /** Its place among the values of one run. */
  readonly slot: number;
  /** What `cel.bind` gave it. */
  readonly value?: Node;
  readonly inputs: ReadonlySet<Input>;
}

export type Macro = 'all' | 'exists' | 'exists_one' | 'map' | 'filter' | 'transformMap' | 'optMap' | 'optFlatMap';

/** `orValue` and `or` take their default only when they need it, so they are no functions. */
export type Shape =
  | { readonly kind: 'literal'; readonly value: unknown }
  | { readonly kind: 'input'; readonly name: Input }
  | { readonly kind: 'local'; readonly local: Local }
  /** `vars.NAME`. All that read it share the one `value`, whose places are in the variable's own text. */
  | { readonly kind: 'variable'; readonly name: string; readonly value: Node }
  /** `owner.key`, `owner[key]`, and with `isOptional`, `owner.?key` and `owner[?key]`. */
  | { readonly kind: 'field'; readonly owner: Node; readonly key: Node; readonly isOptional: boolean }
  | { readonly kind: 'has'; readonly owner: Node; readonly key: string }
  | { readonly kind: 'list'; readonly items: readonly Node[] }
  | { readonly kind: 'map'; readonly entries: readonly (readonly [key: Node, value: Node])[] }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Node[] }
  | { readonly kind: 'if'; readonly test: Node; readonly yes: Node; readonly no: Node }
  | { readonly kind: 'default'; readonly optional: Node; readonly fallback: Node; readonly unwraps: boolean }
  /** A whole number as its decimal text, or each in a list: the other side of a comparison with an id. */
  | { readonly kind: 'asId'; readonly value: Node; readonly isList: boolean }
  /** A function, a method with its receiver first, or an operator such as `==`, `in`, `!` or `-`. */
  | {
      readonly kind: 'call';
      readonly name: string;
      readonly args: readonly Node[];
      readonly overloads: readonly Overload[];
    }
  | { readonly kind: 'bind'; readonly local: Local; readonly value: Node; readonly body: Node }
  /** With two locals, the first is the index or the key. `transformList` is a `map`. */
  | {
      readonly kind: 'loop';
      readonly macro: Macro;
      readonly range: Node;
      readonly locals: readonly Local[];
      readonly filter?: Node;
      readonly body: Node;
    };

/** A part of a checked condition. Evaluation, the budget, warnings, `diff` and list filters all walk this one tree. */
export type Node = Shape & {
  readonly type: Type;
  readonly start: number;
  readonly end: number;
  /** The inputs that its value depends on, through variables and locals too.  */
  readonly inputs: ReadonlySet<Input>;
  /** The locals that it reads and does not itself define. */
  readonly free: ReadonlySet<Local>;
};

export function childrenOf(node: Shape): readonly Node[] {
  switch (node.kind) {
    case 'literal':
    case 'input':
    case 'local':
      return [];
    case 'variable':
    case 'asId':
      return [node.value];
    case 'field':
      return [node.owner, node.key];
    case 'has':
      return [node.owner];
    case 'list':
      return node.items;
    case 'map':
      return node.entries.flat();
    case 'and':
    case 'or':
      return node.operands;
    case 'if':
      return [node.test, node.yes, node.no];
    case 'default':
      return [node.optional, node.fallback];
    case 'call':
      return node.args;
    case 'bind':
      return [node.value, node.body];
    case 'loop':
      return node.filter ? [node.range, node.filter, node.body] : [node.range, node.body];
  }
}

/** A node and all below it, outermost first and each once. Only with `throughVariables` are theirs included. */
export function nodesOf(root: Node, throughVariables = false): Node[] {
  const nodes = new Set([root]);
  for (const node of nodes) {
    if (node.kind !== 'variable' || throughVariables) for (const child of childrenOf(node)) nodes.add(child);
  }
  return [...nodes];
}

/** The keys that lead from an input to the value that a node reads, if they are all written out. */
export function pathOf(node: Shape): readonly string[] | undefined {
  if (node.kind === 'input') return [node.name];
  if (node.kind === 'variable') return pathOf(node.value);
  if (node.kind === 'local') return node.local.value && pathOf(node.local.value);
  if (node.kind !== 'field' && node.kind !== 'has') return undefined;
  const key = node.kind === 'has' ? node.key : node.key.kind === 'literal' && node.key.value;
  const owner = typeof key === 'string' ? pathOf(node.owner) : undefined;
  return owner && [...owner, String(key)];
}
