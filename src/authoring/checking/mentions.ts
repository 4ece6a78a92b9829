import type { ASTNode } from '@marcbachmann/cel-js';
import { authorEnvironment } from '../../policy/conditions/environment.js';
import { type Bindings, pathOf } from '../../policy/conditions/paths.js';
import { childrenOf, variableOf } from '../../policy/conditions/tree.js';

export interface Mention {
  readonly name: string;
  readonly node: ASTNode;
}

/** The names in a condition that should stand for something in the policy. */
export interface Mentions {
  /** Text that is compared with a variable or field, or with one of its items. */
  readonly compared: (Mention & { readonly path: string })[];
  /** Keys of `data`. An optional one is read with `has()` or `.?`. */
  readonly data: (Mention & { readonly isOptional: boolean })[];
}

interface Scope {
  readonly paths: Bindings;
  /** Variables that stand for texts which the condition spells out. */
  readonly texts: ReadonlyMap<string, Mention[]>;
}

export function mentionsIn(source: string): Mentions {
  const mentions: Mentions = { compared: [], data: [] };

  const visit = (node: ASTNode, scope: Scope, isTested = false): void => {
    if (node.op === '==' || node.op === '!=' || node.op === 'in') {
      for (const [side, other] of [node.args, [node.args[1], node.args[0]]] as const) {
        const path = subjectOf(side, scope);
        if (path) for (const text of textsOf(other, scope)) mentions.compared.push({ ...text, path });
      }
    }
    const [owner] = childrenOf(node);
    const path = owner && pathOf(owner, scope.paths) === 'data' && pathOf(node, scope.paths);
    if (path) mentions.data.push({ name: path.slice('data.'.length), node, isOptional: isTested || node.op === '.?' });

    const variable = variableOf(node);
    if (variable === undefined || node.op !== 'rcall') {
      for (const child of childrenOf(node))
        visit(child, scope, isTested || (node.op === 'call' && node.args[0] === 'has'));
      return;
    }
    const [method, receiver, [, ...rest]] = node.args;
    const [value = receiver, ...body] = method === 'bind' ? rest : [receiver, ...rest];
    visit(value, scope);
    const inner = bind(scope, variable, value, method !== 'bind');
    for (const part of body) visit(part, inner);
  };

  visit(authorEnvironment.parse(source).ast, { paths: new Map(), texts: new Map() });
  return mentions;
}

function bind(scope: Scope, variable: string, value: ASTNode, isLoop: boolean): Scope {
  const path = pathOf(value, scope.paths);
  // An item of a list of roles is compared with the same names as the list is.
  const meaning = !isLoop || path?.startsWith('principal.') ? path : undefined;
  return {
    paths: new Map(scope.paths).set(variable, meaning),
    texts: new Map(scope.texts).set(variable, textsOf(value, scope)),
  };
}

function subjectOf(node: ASTNode, scope: Scope): string | undefined {
  return node.op === 'rcall' && node.args[0] === 'orValue' ? subjectOf(node.args[1], scope) : pathOf(node, scope.paths);
}

function textsOf(node: ASTNode, scope: Scope): Mention[] {
  if (node.op === 'id') return scope.texts.get(node.args) ?? [];
  if (node.op === 'list') return [...new Set(node.args.flatMap((item) => textsOf(item, scope)))];
  // The empty text is how `orValue("")` says "none".
  return node.op === 'value' && typeof node.args === 'string' && node.args !== '' ? [{ name: node.args, node }] : [];
}
