import { type Node, nodesOf } from '../../policy/conditions/node.js';
import type { Draft } from '../../policy/draft.js';
import type { Warning } from './warning.js';

/** `==` between different types is false and no failure, so such a rule lets `1` and `"true"` through. */
export function looseDenials(draft: Draft): Warning[] {
  const denials = draft.trees.filter(({ written }) => written.path[0] === 'rules' && written.path.at(-1) === 'deny_if');
  return denials.flatMap(({ written, tree }) => {
    return nodesOf(tree)
      .filter(isLoose)
      .map(({ start, end }) => ({
        ...written.place(start, end),
        code: 'loose_denial',
        message: 'a value of another type, such as 1 or "true", is not equal, and so is not denied',
        hint: 'write x or !x, which denies such a value',
      }));
  });
}

/** A declared attribute of another type fails, and so is denied. */
const isLoose = (node: Node) =>
  node.kind === 'call' &&
  node.name === '==' &&
  node.args.some(isBoolean) &&
  node.args.some(({ type }) => type.name !== 'bool');

const isBoolean = (node: Node) => node.kind === 'literal' && typeof node.value === 'boolean';
