import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { toJunit } from '../../src/authoring/testing/junit.js';
import { folderWith, runTests } from './run-command.js';

const POLICY = 'version: 1\nactions:\n  read: {open_to: everyone}\n  write: {}\n';
const PASSING = 'tests: [{name: reads, steps: [{decide: {action: read}}]}]';

/** The elements in order. It throws on XML that is not well-formed. */
function parse(xml: string) {
  const elements: Record<string, string>[] = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => elements.push({ tag: name, ...attributes }));
  parser.on('text', (text) => text.trim() && Object.assign(elements.at(-1) ?? {}, { text }));
  parser.write(xml).close();
  return elements;
}

async function report(files: Record<string, string>, ...args: string[]) {
  const folder = folderWith({ 'policy.yaml': POLICY, ...files });
  const file = join(folder, 'reports', 'junit.xml');
  const run = await runTests(folder, '--junit', file, ...args);
  return { ...run, elements: parse(readFileSync(file, 'utf8').replaceAll(`${folder}/`, '')) };
}

test('the report has each test, each failure and each fault in a test file', async () => {
  const { status, output, elements } = await report({
    'a.test.yaml': `tests:
  - {name: "<a> & \\"b\\" ]]>\\n\\e\\uFFFF 😀", steps: [{decide: {action: read}}]}
  - {name: wrong, steps: [{decide: {action: read}, expect: {reason: "]]>"}}]}`,
    'b.test.yaml': 'test: []',
  });
  expect([status, output.split('\n').at(-1)]).toEqual([1, '1 passed, 2 failed']);
  expect(elements).toMatchObject([
    { tag: 'testsuites', tests: '3', failures: '1', errors: '1' },
    { tag: 'testsuite', name: 'b.test.yaml', tests: '1', failures: '0', errors: '1' },
    { tag: 'testcase', name: 'b.test.yaml:1:1' },
    { tag: 'error', message: 'unknown key "test"' },
    { tag: 'testsuite', name: 'a.test.yaml', tests: '2', failures: '1', errors: '0' },
    { tag: 'testcase', name: '<a> & "b" ]]>\n\\u001b\\uffff 😀', file: 'a.test.yaml', line: '2' },
    { tag: 'testcase', name: 'wrong', line: '3' },
    {
      tag: 'failure',
      message: 'reason: expected "]]>", got "allowed"',
      text: expect.stringContaining('a.test.yaml:3:61: reason: expected "]]>"'),
    },
  ]);
});

test.each([
  ['a broken policy', { 'policy.yaml': `${POLICY}nope: 1` }, [], 'error', 'unknown key "nope"'],
  ['a filter without a match', {}, ['--filter', 'x'], 'error', 'no test whose name contains "x"'],
  ['low coverage', {}, ['--min-coverage', '51'], 'failure', 'coverage is 50%'],
])('%s shows in the report', async (_, files, args, tag, message) => {
  const { status, elements } = await report({ 'a.test.yaml': PASSING, ...files }, ...args);
  expect(status).toBe(1);
  expect(elements.at(-1)).toMatchObject({ tag, message: expect.stringContaining(message) });
});

test('a report that cannot be written fails the run', async () => {
  const folder = folderWith({ 'policy.yaml': POLICY, 'a.test.yaml': PASSING });
  const { status, output } = await runTests(folder, '--junit', folder);
  expect([status, output]).toEqual([1, expect.stringContaining(`cannot write the JUnit report ${folder}: EISDIR`)]);
});

test('any text gives well-formed XML', () => {
  const codeUnit = fc.oneof(fc.nat(0x7f), fc.nat(0xffff), fc.integer({ min: 0xd7ff, max: 0xe000 }));
  fc.assert(
    fc.property(fc.string({ unit: codeUnit.map((code) => String.fromCharCode(code)) }), (text) => {
      const xml = toJunit([{ file: text, name: text, fault: { kind: 'failure', message: text, details: text } }]);
      expect(Buffer.from(xml).toString()).toBe(xml);
      expect(parse(xml).map(({ tag }) => tag)).toEqual(['testsuites', 'testsuite', 'testcase', 'failure']);
    }),
  );
});
