import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compare } from '../../src/authoring/testing/compare.js';
import { type Backend, formatFailure, runTest } from '../../src/authoring/testing/run-test.js';
import { readTests } from '../../src/authoring/testing/test-file.js';
import { formatProblem } from '../../src/policy/source/problem.js';
import { notFound } from '../../src/service/errors.js';
import { tempDir } from '../support/cleanup/at-exit.js';

/** Has one method, which counts its calls and tells the time. */
const counter: Backend = {
  async start(clock) {
    let calls = 0;
    return {
      async call(method, request) {
        if (method !== 'count') throw notFound(`no ${method}`);
        return { calls: ++calls, now: new Date(clock()).toISOString(), request };
      },
      canAnswer: (_, [key]) => key !== 'cals',
      close: async () => {},
    };
  },
};

/** What is wrong with a test file, and what fails in it. */
async function run(yaml: string): Promise<string[]> {
  const folder = tempDir('tests');
  writeFileSync(join(folder, 'a.test.yaml'), yaml);
  const { tests, problems } = readTests(folder);
  const failures = await Promise.all(tests.map((each) => runTest(each, counter)));
  return [
    ...problems.map(formatProblem),
    ...failures.flatMap((failure) => (failure ? formatFailure(failure) : [])),
  ].map((text) => text.replaceAll(`${folder}/`, ''));
}

const withSteps = (...steps: string[]) =>
  `tests:\n- name: t\n  steps:\n${steps.map((step) => `  - ${step}\n`).join('')}`;

test('each test starts empty, at the start of 2026', async () => {
  const yaml = `
fixtures: [&ask {a: 1}]
tests:
  - name: first
    steps:
      - at: 2026-03-01T08:00:00Z
      - {count: *ask, times: 2}
      - count: {<<: *ask, b: 2}
        expect: {calls: 3, now: 2026-03-01T09:00:00+01:00, request: {a: 1, b: 2, c: null}}
      - {other: {}, error: not_found}
  - name: second
    steps:
      - count:
        expect: {calls: 1, now: 2026-01-01T00:00:00Z, request: {}}`;
  expect(await run(yaml)).toEqual([]);
});

test('a failure has the place of its step, and what was expected and got', async () => {
  expect(
    await run(withSteps('at: 2026-01-02T00:00:00Z', '{count: {}, times: "3", expect: {calls: 1}}', 'other: {}')),
  ).toEqual([
    `a.test.yaml:5:5: count (2 of 3)
  a.test.yaml:5:38: calls: expected 1, got 2
  the answer was {"calls":2,"now":"2026-01-02T00:00:00.000Z","request":{}}`,
  ]);
});

test('each difference stands at its own key, also in a list or behind an alias', async () => {
  const yaml = `fixtures:
  - &wrong {b: 3}
tests:
  - name: t
    steps:
      - count: {list: [1, 2], map: {b: 2}}
        expect:
          calls: 1
          request:
            list: [1, 5]
            map: *wrong`;
  const [failure = ''] = await run(yaml);
  expect(failure.split('\n').slice(0, -1)).toEqual([
    'a.test.yaml:6:9: count',
    '  a.test.yaml:10:23: request.list[1]: expected 5, got 2',
    '  a.test.yaml:2:13: request.map.b: expected 3, got 2',
  ]);
});

test.each([
  ['other: {}', 'expected an answer, got the error not_found: no other'],
  ['{other: {}, error: unavailable}', 'expected the error unavailable, got the error not_found'],
  ['{count: {}, error: not_found}', '4:17: expected the error not_found, got an answer\n  the answer was {"calls":1'],
  ['{count: {}, expect: {cals: null}}', '4:26: cals: the answer has no such field'],
  ['{count: {}, expct: {}}', 'more than one method: "count", "expct"'],
  ['{count: {}, expect: {}, error: not_found}', 'both expect and error'],
  ['{at: 2026-01-01T00:00:00Z, expect: {}}', 'the step has no method'],
  ['{count: {}, expect: [1]}', 'expect must be a mapping'],
  ['{count: {}, times: 0}', 'times must be at least 1'],
  ['at: tomorrow', 'at must be a time such as'],
])('the step %s fails', async (step, message) => {
  const [failure = ''] = await run(withSteps(step));
  expect(failure).toMatch(/^a\.test\.yaml:4:\d+: /);
  expect(failure).toContain(message);
});

test('an unknown key of a file or a test is a problem', async () => {
  expect(await run('test: []')).toEqual([expect.stringContaining('a.test.yaml:1:1: unknown key "test"')]);
  expect(await run(`${withSteps('count: {}')}  skip: true`)).toEqual([
    expect.stringContaining('a.test.yaml:5:3: unknown key "skip" in tests[0]'),
  ]);
});

describe('compare', () => {
  test.each([
    [{ a: 1 }, { a: 1, b: 2 }],
    [[{ a: 1 }], [{ a: 1, b: 2 }]],
    [{ a: null, constructor: null }, {}],
    [
      { a: null, b: null },
      { a: {}, b: [] },
    ],
    [12, '12'],
  ])('%j matches %j', (expected, actual) => expect(compare(expected, actual)).toEqual([]));

  test.each([
    [[1], [1, 2]],
    [
      [1, 2],
      [2, 1],
    ],
    [null, false],
    [null, 0],
    [false, undefined],
    [{}, undefined],
    ['12', 12],
    ['plan 1', 'tier 1'],
  ])('%j does not match %j', (expected, actual) => expect(compare(expected, actual)).not.toEqual([]));
});
