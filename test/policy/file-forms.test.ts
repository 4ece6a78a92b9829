import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { readTests } from '../../src/authoring/testing/test-file.js';
import { loadPolicy } from '../../src/policy/load.js';
import { culpritOf, folderOf } from './support.js';

const POLICY = `version: 1
features:
  notes: {type: count, default: 1500, warn_at: 0.75, name: Einträge}
plans:
  pro: {limits: {notes: 25000}}
`;
const TESTS = `tests:
  - name: zählt
    steps:
      - consume: {tenant: köln, amount: 1500}
`;

const SAVED: [string, (text: string) => [string, string | Buffer]][] = [
  ['a byte-order mark', (text) => ['yaml', `\uFEFF${text}`]],
  ['UTF-16 and CRLF', (text) => ['yaml', Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')]],
  ['an upper-case extension', (text) => ['YML', text]],
  ['document markers', (text) => ['yaml', `%YAML 1.2\n---\n${text}...\n---\n# nothing yet\n`]],
  ['tabs between words', (text) => ['yaml', text.replaceAll(', ', ',\t').replaceAll('}\n', '}\t# note\n')]],
  ['JSON indented with tabs', (text) => ['JSON', `\uFEFF${JSON.stringify(parse(text), null, '\t')}`]],
  ['1500.0', (text) => ['yaml', text.replace('1500', '1500.0')]],
  ['1.5e3', (text) => ['yaml', text.replace('1500', '1.5e3')]],
];

function expectThePolicy(files) {
  const { policy, problems } = loadPolicy(folderOf(files));
  expect(problems).toEqual([]);
  expect(policy.features.get('notes')).toMatchObject({ default: 1500, warnAt: 0.75, title: 'Einträge' });
  expect(policy.plans.get('pro').limits.get('notes')).toBe(25_000);
  expect(policy.revision).toBe(loadPolicy(folderOf({ 'p.yaml': POLICY })).policy.revision);
}

describe('a policy is the same', () => {
  it.each(SAVED)('with %s', (_, save) => {
    const [extension, content] = save(POLICY);
    expectThePolicy({ [`p.${extension}`]: content });
  });

  it.each([
    ['quoted numbers', POLICY.replace(/\d[\d.]*/g, '"$&"')],
    ['several documents', POLICY.replace('plans:', '---\nversion: 1\nplans:')],
    ['two files joined, each with its mark', `\uFEFF${POLICY.replace('plans:', '...\n\uFEFF---\nplans:')}`],
    ['anchors and merges', POLICY.replace('type: count,', '<<: [&a {type: count, default: 1}, *a],')],
  ])('with %s', (_, text) => expectThePolicy({ 'p.yaml': text }));
});

it.each(SAVED)('a test file is the same with %s', (_, save) => {
  const [extension, content] = save(TESTS);
  expect(readTests(folderOf({ [`a.TEST.${extension}`]: content }))).toMatchObject({
    problems: [],
    tests: [{ name: 'zählt', steps: [{ call: { request: { tenant: 'köln', amount: 1500 } } }] }],
  });
});

describe.each([
  ['policy', 'p', POLICY, loadPolicy],
  ['test file', 'a.test', TESTS, readTests],
])('a %s is refused', (_, name, text, read) => {
  const json = JSON.stringify(parse(text), null, 2);
  const utf32 = Buffer.from(Uint32Array.from(`\uFEFF${text}`, (character) => character.charCodeAt(0)).buffer);

  it.each([
    ['1.000', 'yaml', text.replace('1500', '1.000'), '1.000 is ambiguous; write 1 or 1000'],
    ['1.500', 'yaml', text.replace('1500', '1.500'), '1.500 is ambiguous; write 1.5 or 1500'],
    ['1,500', 'yaml', text.replace('1500', '1,500'), 'the comma splits 1,500 in two'],
    ['a tab as indentation', 'yaml', text.replace('\n  ', '\n\t'), 'Tabs are not allowed as indentation'],
    ['UTF-32', 'yaml', utf32, 'the file is UTF-32; save it as UTF-8'],
    ['UTF-16 appended', 'yaml', Buffer.concat([Buffer.from(text), Buffer.from('# a', 'utf16le')]), 'a NUL character'],
    ['a comment in JSON', 'json', json.replace('1500', '1500 // a month\n'), 'JSON has no comments'],
    ['NaN in JSON', 'json', json.replace('1500', 'NaN'), 'NaN is not a JSON value'],
  ])('for %s', (_, extension, content, message) => {
    const { problems } = read(folderOf({ [`${name}.${extension}`]: content }));
    expect(problems).toMatchObject([{ message: expect.stringContaining(message) }]);
  });

  it('at the first letter in a legacy code page', () => {
    const [problem] = read(folderOf({ [`${name}.yaml`]: Buffer.from(text, 'latin1') })).problems;
    expect(problem).toMatchObject({
      message: expect.stringContaining('UTF-8'),
      hint: expect.stringContaining('code page'),
    });
    expect(text.split('\n')[problem.line - 1][problem.column - 1]).toBe('ä');
  });
});

it.each([
  ['pooled: yes', 'yes', 'write true, without quotes'],
  ['pooled: "false"', '"false"', 'write false, without quotes'],
  ['default: off', 'off', 'write false, without quotes'],
  ['default: "1.000"', '"1.000"', expect.stringContaining('thousands separators')],
  ['default: 1,000', '1,000', expect.stringContaining('thousands separators')],
  ['warn_at: 0,8', '0,8', expect.stringContaining('a point for decimals')],
])('%s is not guessed at', (setting, culprit, hint) => {
  const { problems } = loadPolicy(
    folderOf({ 'p.yaml': `version: 1\nfeatures:\n  f:\n    type: count\n    ${setting}` }),
  );
  expect(problems.map((problem) => [culpritOf(problem), problem.hint])).toEqual([[culprit, hint]]);
});
