import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CALLABLE } from '../../src/policy/conditions/checker.js';
import { evaluate } from '../policy/evaluate.js';

const [LISTS] = readFileSync('docs/functions.md', 'utf8').split('## Where Tollgate differs');
const ROWS = [...LISTS.matchAll(/^\| (`.*?`) \| `(.*?)` \|/gm)].map(([, names, example]) => ({
  names: names.replaceAll('`', '').split(', '),
  example,
}));

test('the manual lists every function', () => {
  expect(ROWS.flatMap(({ names }) => names).sort()).toEqual([...CALLABLE].sort());
});

test.each(ROWS)('the example of $names calls them, and is true', ({ names, example }) => {
  expect(names.filter((name) => !example.includes(`${name}(`))).toEqual([]);
  expect(evaluate(example)).toBe(true);
});
