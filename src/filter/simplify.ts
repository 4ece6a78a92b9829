import { Unfilterable } from './errors.js';
import { allOf, anyOf, not, someItem, type Test } from './logic.js';
import type { RowCondition } from './tree.js';

export const MAX_NODES = 10_000;
export const MAX_DEPTH = 64;
/** The translation repeats much that is then taken out. */
const MAX_RAW_NODES = 10 * MAX_NODES;

/** What is known about a row at some place in the tree: a test's JSON → its outcome. */
type Facts = (key: string) => boolean | undefined;

/** An equal test without what its own parts make needless. Throws when it is too large. */
export function simplify(test: Test): Test {
  checkSize(test, MAX_RAW_NODES);
  const simple = reduce(test, () => undefined);
  checkSize(simple, MAX_NODES);
  return simple;
}

/** Counts a shared part each time, as JSON would, and stops at the limit. */
function checkSize(test: Test, limit: number): void {
  let left = limit;
  const visit = (node: RowCondition, depth: number) => {
    left -= node.op === 'in' ? node.values.length : 1;
    if (left < 0) throw new Unfilterable(`The filter would have more than ${MAX_NODES} tests and values.`);
    if (depth > MAX_DEPTH) throw new Unfilterable(`The filter would be more than ${MAX_DEPTH} levels deep.`);
    for (const part of partsOf(node)) visit(part, depth + 1);
  };
  if (typeof test !== 'boolean') visit(test, 1);
}

function partsOf(node: RowCondition): readonly RowCondition[] {
  if (node.op === 'and' || node.op === 'or') return node.of;
  return node.op === 'not' ? [node.of] : node.op === 'some' ? [node.where] : [];
}

function reduce(test: Test, facts: Facts): Test {
  if (typeof test === 'boolean') return test;
  if (test.op === 'not') return not(reduce(test.of, facts));
  if (test.op === 'and' || test.op === 'or') return reduceParts(test.op === 'and', test.of, facts);
  const outcome = facts(JSON.stringify(test));
  return outcome ?? (test.op === 'some' ? someItem(test.list, test.item, reduce(test.where, facts)) : test);
}

/** A part of `and` matters only where those before it are true, and a part of `or` where they are false. */
function reduceParts(isAnd: boolean, parts: readonly RowCondition[], outer: Facts): Test {
  const learnt = new Map<string, boolean>();
  const facts: Facts = (key) => learnt.get(key) ?? outer(key);
  const kept = [...parts]
    .sort((a, b) => rankOf(a) - rankOf(b))
    .map((part) => {
      const simple = reduce(part, facts);
      if (typeof simple !== 'boolean') learn(learnt, simple, isAnd);
      return simple;
    });
  return isAnd ? allOf(kept) : anyOf(kept);
}

/** Those that tell most come first. */
function rankOf(node: RowCondition): number {
  if (node.op === 'not') return rankOf(node.of);
  return node.op === 'and' || node.op === 'or' ? 2 : node.op === 'present' || node.op === 'valid' ? 1 : 0;
}

function learn(facts: Map<string, boolean>, node: RowCondition, outcome: boolean): void {
  if (node.op === 'not') learn(facts, node.of, !outcome);
  else if (node.op === 'and' || node.op === 'or') {
    if (outcome === (node.op === 'and')) for (const part of node.of) learn(facts, part, outcome);
  } else facts.set(JSON.stringify(node), outcome);

  if (!outcome || !('left' in node) || !('field' in node.left)) return;
  // A number can be infinite and a time out of range, and still compare.
  const isPlain = node.left.type !== 'number' && node.left.type !== 'timestamp';
  for (const op of isPlain ? ['present', 'valid'] : ['present']) facts.set(JSON.stringify({ op, of: node.left }), true);
}
