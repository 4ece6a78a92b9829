import type { Field, RowCondition } from './tree.js';

/** A condition that may turn out to be the same for every row. */
export type Test = RowCondition | boolean;

export const and = (...tests: Test[]) => allOf(tests);
export const or = (...tests: Test[]) => anyOf(tests);
export const allOf = (tests: readonly Test[]) => join('and', tests);
export const anyOf = (tests: readonly Test[]) => join('or', tests);

export function not(test: Test): Test {
  if (typeof test === 'boolean') return !test;
  return test.op === 'not' ? test.of : { op: 'not', of: test };
}

export function someItem(list: Field, item: number, where: Test): Test {
  if (typeof where !== 'boolean') return { op: 'some', list, item, where };
  return where && { op: 'gt', left: { size: list }, right: { value: 0 } };
}

function join(op: 'and' | 'or', tests: readonly Test[]): Test {
  const decisive = op === 'or';
  if (tests.includes(decisive)) return decisive;
  const of = tests.flatMap((test) => (typeof test === 'boolean' ? [] : test.op === op ? test.of : [test]));
  return of.length > 1 ? { op, of } : (of[0] ?? !decisive);
}
