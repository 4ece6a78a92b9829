import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { compilePolicy, loadPolicy } from '../../src/policy/load.js';
import { formatProblem } from '../../src/policy/source/problem.js';
import { folderOf, policyOf, problemsOf, times } from './support.js';

const EXAMPLES = join(import.meta.dirname, '../../policies');
const example = (path) => readFileSync(join(EXAMPLES, path), 'utf8');

describe('a folder', () => {
  const examples = readdirSync(EXAMPLES, { withFileTypes: true }).filter((entry) => entry.isDirectory());

  it.each(examples.map(({ name }) => name))('loads: policies/%s', (name) => {
    expect(loadPolicy(join(EXAMPLES, name)).problems).toEqual([]);
  });

  it('merges YAML and JSON at any depth, without tests and dot entries', () => {
    const folder = folderOf({
      'a.yaml': 'version: 1\nactions: {a: }\n---\nactions: {b: }',
      'sub/deep/c.YML': 'actions: {c: }',
      'd.json': '{\n\t"actions": {"d": {}}\n}',
      'empty.yaml': '# nothing yet',
      'a.test.yaml': '[',
      '.hidden/e.yaml': '[',
      'notes.md': '[',
    });
    expect([...loadPolicy(folder).policy.actions.keys()]).toEqual(['a', 'b', 'c', 'd']);
  });

  it('follows the links of a mounted ConfigMap, and a circular one only once', () => {
    const folder = folderOf({ '..2026/p.yaml': 'version: 1\nactions: {a: }' });
    symlinkSync('..2026', join(folder, '..data'));
    symlinkSync('..data/p.yaml', join(folder, 'p.yaml'));
    symlinkSync('.', join(folder, 'loop'));
    expect(loadPolicy(folder).policy.actions.size).toBe(1);
  });

  it.each([
    [{}, '', 'the folder has no .yaml, .yml or .json policy file'],
    [{}, 'absent', 'no such file or folder'],
    [{ 'p.yaml': 'version: 1' }, 'p.yaml', 'this is a file, but a policy is a folder'],
    [{ 'p.yaml': 'actions: {}' }, '', '"version: 1" is missing'],
    [{ 'p.yaml': 'version: 2' }, '', 'version must be 1'],
    [{ 'p.yaml': '- a\n---\nversion: 1' }, '', 'the file must be a mapping, but is a list'],
    [{ 'p.yaml': Buffer.from('version: 1\n# für', 'latin1') }, '', 'line 2 is not valid UTF-8; save the file as UTF-8'],
    [{ 'p.yaml': Buffer.alloc(16 * 1024 * 1024 + 1) }, '', 'a source must be a regular file of at most 16 MiB'],
  ])('is refused (%#)', (files, path, message) => {
    expect(loadPolicy(join(folderOf(files), path)).problems).toMatchObject([{ message }]);
  });

  const TEXT = 'version: 1\ndata:\n  text: |\n    für\n    😀\n';
  it.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${TEXT}`)],
    ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
    ['UTF-16LE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['UTF-16LE without a mark', Buffer.from(TEXT, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ])('may be saved with %s', (_, bytes) => {
    expect(loadPolicy(folderOf({ 'p.yaml': bytes })).policy.data.get('text')).toBe('für\n😀\n');
  });
});

describe('YAML', () => {
  const bomb = (levels, leaf = 'x') =>
    `data:\n  l0: &l0 ${leaf}\n${times(levels, (i) => `  l${i + 1}: &l${i + 1} [${times(10, () => `*l${i}`)}]`).join('\n')}`;

  it('expands 10,000 aliases', () => {
    const policy = policyOf(
      `actions:\n  a: &a {open_to: signed_in}\n${times(10_000, (i) => `  a${i}: *a`).join('\n')}`,
    );
    expect(policy.actions.get('a9999').openTo).toBe('signed_in');
  });

  it.each([
    ['lists', bomb(30)],
    ['long text', bomb(5, 'x'.repeat(10_000))],
    ['documents', times(10, () => bomb(6)).join('\n---\n')],
    ['merges', `${bomb(6)}\n  m: &m {a: *l6}\n${times(100, (i) => `  m${i}: {<<: *m}`).join('\n')}`],
  ])('refuses an alias bomb of %s', (_, text) => {
    expect(problemsOf(text)).toContainEqual(
      expect.stringContaining('more than 5000000 values once aliases are written out'),
    );
  });

  it.each([
    `data: {a: ${'['.repeat(70)}${']'.repeat(70)}}`,
    `data: {a: ${'['.repeat(10_000)}${']'.repeat(10_000)}}`,
    `data:\n a:\n  ${'- '.repeat(20_000)}x`,
  ])('refuses deep nesting (%#)', (text) => {
    expect(problemsOf(text)).toEqual([expect.stringContaining('nested more than 64 levels deep')]);
  });

  it('prefers own keys to merged ones, and earlier merges to later', () => {
    const { data } = policyOf('data: {a: &a {x: 1, y: 1}, b: &b {y: 2, z: 2}, c: {x: 3, <<: [*a, *b]}}');
    expect(Object.fromEntries(data.get('c'))).toEqual({ x: 3, y: 1, z: 2 });
  });

  it('keeps keys as written, and dates and "no" as text', () => {
    const { data } = policyOf('%YAML 1.1\n---\ndata: {1.10: 2026-01-01, true: no}');
    expect(Object.fromEntries(data)).toEqual({ '1.10': '2026-01-01', true: 'no' });
  });
});

describe('any input', () => {
  const FILES = ['clubs/access.yaml', 'clubs/plans.yaml'].map((path) => ({ path, text: example(path) }));

  function expectAnAnswer(files) {
    const { policy, problems } = compilePolicy(files);
    expect(problems.length === 0).toBe(policy !== undefined);
    for (const problem of problems) expect(formatProblem(problem)).toMatch(/^[\w./]+:[1-9]\d*:[1-9]\d*: \S/);
  }

  const token = fc.oneof(
    fc.constantFrom(
      ...'\n|\n  |: |- |[|]|{|}|, |&a |*a|<<: |? |"|!!set |!x |---\n|>-|\t|\0|\uD800|~|.inf|__proto__'.split('|'),
    ),
    fc.constantFrom('version: 1', 'rules', 'roles', 'data', 'rollout', 'name'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );

  it('gives a policy or problems for arbitrary text', () => {
    const property = fc.property(fc.array(token, { maxLength: 30, size: 'max' }), (tokens) =>
      expectAnAnswer([{ path: 'p.yaml', text: tokens.join('') }]),
    );
    fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  it('gives a policy or problems for a damaged file', () => {
    const [{ path, text }, plans] = FILES;
    const property = fc.property(fc.nat(text.length), fc.nat(10), token, (at, cut, inserted) =>
      expectAnAnswer([{ path, text: text.slice(0, at) + inserted + text.slice(at + cut) }, plans]),
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('gives a policy or problems for any value at any key', () => {
    const whole = JSON.stringify({ ...parse(FILES[0].text), ...parse(FILES[1].text) });
    const property = fc.property(fc.nat(250), fc.jsonValue({ maxDepth: 2 }), (target, replacement) => {
      let seen = 0;
      const text = JSON.stringify(JSON.parse(whole), (_, value) => (seen++ === target ? replacement : value));
      expectAnAnswer([{ path: 'p.json', text }]);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it('gives the same policy however it is split into files and ordered', () => {
    const files = FILES.flatMap(({ text }) => Object.entries(parse(text))).flatMap(([key, value]) => {
      if (key === 'rules') return value.map((rule) => ({ rules: [rule] }));
      if (typeof value !== 'object' || Array.isArray(value)) return [{ [key]: value }];
      return Object.entries(value).map(([name, entry]) => ({ [key]: { [name]: entry } }));
    });
    const snapshot = ({ policy }) =>
      JSON.stringify(policy.actions, (_, value) => (value instanceof Map || value instanceof Set ? [...value] : value));
    const original = compilePolicy(FILES);
    const property = fc.property(fc.shuffledSubarray(files, { minLength: files.length }), (shuffled) => {
      const result = compilePolicy(shuffled.map((file, i) => ({ path: `${i}.json`, text: JSON.stringify(file) })));
      expect(result.policy.revision).toBe(original.policy.revision);
      expect(snapshot(result)).toBe(snapshot(original));
    });
    fc.assert(property, { seed: 1, numRuns: 10 });
  });
});
