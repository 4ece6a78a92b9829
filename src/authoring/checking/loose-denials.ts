import type { ASTNode } from '@marcbachmann/cel-js';
import { authorEnvironment } from '../../policy/conditions/environment.js';
import { nodesOf } from '../../policy/conditions/tree.js';
import type { Draft } from '../../policy/draft.js';
import type { Warning } from './warning.js';

/** `==` between different types is false and no failure, so such a rule lets `1` and `"true"` through. */
export function looseDenials(draft: Draft): Warning[] {
  return draft.entries('rules').flatMap(({ written }) => {
    const condition = written.at('deny_if');
    if (typeof condition.value !== 'string') return [];
    return nodesOf(authorEnvironment.parse(condition.value).ast)
      .filter((node) => node.op === '==' && node.args.some(isBoolean))
      .map(({ start, end }) => ({
        ...condition.place(start, end),
        code: 'loose_denial',
        message: 'a value of another type, such as 1 or "true", is not equal, and so is not denied',
        hint: 'write x or !x, which denies such a value',
      }));
  });
}

const isBoolean = (node: ASTNode) => node.op === 'value' && typeof node.args === 'boolean';
