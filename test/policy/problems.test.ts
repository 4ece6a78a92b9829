import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatProblem } from '../../src/policy/source/problem.js';
import { compile, culpritOf } from './support.js';

const printed = (text) => compile(text).problems.map(formatProblem).join('\n').split('\n');
const found = (text) => compile(text).problems.map((problem) => [culpritOf(problem), problem.hint]);
const rule = (condition) => `actions: {a: }\nrules:\n  - name: r\n    actions: [a]\n    allow_if: ${condition}`;

describe('an excerpt', () => {
  it('comes between the message and the hint', () => {
    expect(printed('features: {notes: {type: count}}\nactions: {a: {uses: [note]}}')).toEqual([
      'p.yaml:2:22: unknown feature "note"',
      '  2 | actions: {a: {uses: [note]}}',
      '    |                      ^^^^',
      '  hint: did you mean "notes"?',
    ]);
  });

  it.each([
    ['tabs', 'a\tb', 'a    b', 6],
    ['wide characters', '名前😀', '名前😀', 6],
    ['combining accents', 'e\u0301', 'e\u0301', 1],
    ['control characters', '\u001B[2J', '<U+001B>[2J', 11],
    ['a change of direction', '\u202E', '<U+202E>', 8],
  ])('lines up after %s', (_, text, shown, width) => {
    expect(printed(`roles: {r: {name: "${text}", grants: [無]}}`).slice(1)).toEqual([
      `  1 | roles: {r: {name: "${shown}", grants: [無]}}`,
      `    | ${' '.repeat(31 + width)}^^`,
    ]);
  });

  it('shows only the neighbourhood in a long line', () => {
    const [, source, underline] = printed(
      `roles: {r: {name: ${'x'.repeat(1e5)}, grants: [nope]}} # ${'y'.repeat(1e5)}`,
    );
    expect(source).toMatch(/^ {2}1 \| …x+, grants: \[nope\]\}\} # y+…$/);
    expect(source.length).toBeLessThanOrEqual(120);
    expect(source.slice(underline.indexOf('^'), underline.length)).toBe('nope');
  });

  it('underlines a value of several lines to the end of its first', () => {
    expect(found('actions: [a,\n  b]')).toEqual([['[a,', undefined]]);
  });

  it('shows a merged value where it was written', () => {
    const text = 'data: {base: &base {f: 1}}\nplans: {p: {limits: {<<: *base}}, q: {limits: {<<: [*base]}}}';
    expect(compile(text).problems).toMatchObject([{ line: 1, column: 21, message: 'unknown feature "f"' }]);
  });

  it('never prints a control character or half a character', () => {
    const text = fc.string({
      unit: fc.constantFrom('😀', '\u001B', '\u009B', '\u0007', '\t', 'a'),
      maxLength: 150,
      size: 'max',
    });
    const property = fc.property(text, text, (name, key) => {
      for (const line of printed(`roles: {"r${name}": {"k${key}": 1}}`)) expect(line).not.toMatch(/[\p{Cc}\p{Cs}]/u);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe('a hint', () => {
  it.each([
    ['feautres: {}', 'feautres', 'did you mean "features"?'],
    ['rollout: {mod: log}', 'mod', 'did you mean "mode"?'],
    ['plans: {p: {price: {montly: 1}}}', 'montly', 'did you mean "monthly"?'],
    ['features: {f: {type: COUNT}}', 'COUNT', 'did you mean "count"?'],
    ['features: {f: {type: ｃｏｕｎｔ}}', 'ｃｏｕｎｔ', 'did you mean "count"?'],
    ['features: {f: {type: count, reset: month}}', 'month', 'did you mean "monthly"?'],
    ['features: {f: {type: count, default: unlimted}}', 'unlimted', 'did you mean "unlimited"?'],
    ['actions: {notes.read: }\nroles: {r: {grants: [note.*]}}', 'note.*', 'did you mean "notes.*"?'],
    ['roles: {r: {grants: a}}', 'a', 'a list goes in [brackets], even with one item'],
    ['roles:\n  r:\n    grants:\n      - *', '*', 'a bare * starts an alias in YAML; write "*"'],
    ['data: {a: &base 1, b: *bsae}', '*bsae', 'did you mean *base?'],
    ['tests: []', 'tests', 'tests go in a file named *.test.yaml'],
  ])('mends %j', (text, culprit, hint) => {
    expect(found(text)).toEqual([[culprit, hint]]);
  });

  it.each([
    ['principle.id == "a"', 'principle', 'did you mean "principal"?'],
    ['size(roles) > 0', 'roles', 'did you mean "principal.roles"?'],
    ['context.all.exists(item, itme == 1)', 'itme', 'did you mean "item"?'],
    ['tenant == acme', 'acme', expect.stringContaining('text goes in quotes')],
    ['principal.role == "a"', 'role', 'did you mean "principal.roles"?'],
    ['has(principal.rol)', 'principal.rol', 'did you mean "principal.roles"?'],
    ['resource.owner == principal.id', 'owner', 'did you mean "resource.attrs.owner"?'],
    ['resource.attributes.owner == 1', 'attributes', 'did you mean "resource.attrs"?'],
    ['sise(tenant) > 1', 'sise', 'did you mean "size"?'],
    ['tenant.startswith("a")', 'startswith', 'did you mean "startsWith"?'],
    ['principal.roles.exist(r, r == "a")', 'exist', 'did you mean "exists"?'],
    ['principal.roles.includes("a")', 'includes', 'write item in list, or text.contains(part)'],
    ['principal.roles == "a"', 'principal.roles == "a"', expect.stringContaining('test a list with in')],
    ['tenant = "a"', '=', 'compare with == or !='],
    ['context.a and context.b', 'and', 'write && for "and"'],
    ['not context.a', 'context', expect.stringContaining('write ! for "not"')],
    ['tenant == “a”', '“', 'use straight quotes'],
    ['tenant == "a #b"', '"a', expect.stringContaining('single quotes')],
    [`'tenant == ''😀'' || usr == 1'`, 'usr', expect.any(String)],
  ])('mends the condition %s', (condition, culprit, hint) => {
    expect(found(rule(condition))).toEqual([[culprit, hint]]);
  });
});
