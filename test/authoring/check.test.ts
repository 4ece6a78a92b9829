import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkPolicy } from '../../src/authoring/checking/check-policy.js';
import { WARNING_CODES } from '../../src/authoring/checking/warning.js';
import { culpritOf, folderOf } from '../policy/support.js';
import { runTollgate } from '../support/sidecar.js';

function warningsOf(text: string) {
  const { errors, warnings } = checkPolicy(folderOf({ 'p.yaml': `${text}\nversion: 1` }));
  expect(errors).toEqual([]);
  return warnings;
}

const found = (text: string) => warningsOf(text).map((warning) => `${warning.code} ${culpritOf(warning)}`);

it('warns about an action that only a rule names, and a feature that only a plan names', () => {
  const text = `
actions: {open: {open_to: signed_in, uses: [used]}, granted: , staff: , lost: }
roles: {r: {grants: [granted]}}
platform_roles: {p: {grants: [staff]}}
rules: [{name: r, actions: [lost], allow_if: true}]
features: {used: {type: count}, idle: {type: count}}
plans: {p: {limits: {idle: 1}}}`;
  expect(found(text)).toEqual(['unreachable_action lost', 'unused_feature idle']);
});

it('warns about a denial that a value of another type would pass', () => {
  const text = `
actions: {a: {open_to: everyone}}
rules:
  - {name: loose, actions: [a], deny_if: tenant == "t1" && resource.attrs.locked == true}
  - {name: strict, actions: [a], deny_if: resource.attrs.locked || resource.attrs.open != true}
  - {name: allowing, actions: [a], allow_if: resource.attrs.open == true}`;
  expect(found(text)).toEqual(['loose_denial resource.attrs.locked == true']);
});

describe('routes', () => {
  const routes = (lines: string[]) =>
    `actions: {a: &open {open_to: everyone}, b: *open}\nroutes:\n  ${lines.join('\n  ')}`;

  it.each([
    [['GET /items/new: a', 'GET /items/{id}: b']],
    [['GET /a/b/{y}: a', 'GET /a/{x}/{y}: b']],
    [['GET /a/{x}/c: a', 'GET /a/b/{y}: a']],
    [['GET /a/{x}/c: a', 'PUT /a/b/{y}: b']],
    [['GET /a/{x}/c: a', 'GET /z/b/{y}: b']],
    [['GET /a/{x}/c: a', 'GET /a/b/{y}/d: b']],
    [['GET /a/{x}/c: a', 'GET /a/b/{y}: b', 'GET /a/b/c: a']],
    [['GET /{x}/: a', 'GET /a/{y}: b', 'GET /: a', 'POST /v1/items:batch: a']],
  ])('are fine: %j', (lines) => {
    expect(found(routes(lines))).toEqual([]);
  });

  it('that overlap warn at the one that loses', () => {
    expect(warningsOf(routes(['GET /a/{x}/c: a', 'GET /a/b/{y}: b']))).toMatchObject([
      {
        code: 'shadowed_route',
        line: 3,
        message: expect.stringMatching(
          /^route "GET \/a\/\{x\}\/c" loses GET \/a\/b\/c to "GET \/a\/b\/\{y\}" at .*:4:3$/,
        ),
      },
    ]);
  });

  it.each(['GTE /a', 'ANY /a', 'GET /a//b', 'GET /a/../b', 'GET /a/:id', 'GET /a/*'])('cannot match: %s', (route) => {
    expect(found(routes([`${route}: a`]))).toEqual([`unreachable_route ${route}`]);
  });
});

describe('a condition', () => {
  const policy = (condition: string) => `
account_states: [new, active]
actions: {notes.read: }
roles: {admin: {grants: ["*"]}}
platform_roles: {staff: }
data: {blocked: [u1]}
rules:
  - name: r
    actions: ["*"]
    deny_if: >-
      ${condition}`;

  it.each([
    ['"admn" in principal.roles', 'unknown_role', '"admn"', 'did you mean "admin"?'],
    ['principal.roles.exists(r, r in ["admin", "owner"])', 'unknown_role', '"owner"', 'declare it'],
    ['["admin", "owner"].exists(r, r in principal.roles)', 'unknown_role', '"owner"', 'declare it'],
    ['cel.bind(p, principal, "staff" in p.roles)', 'unknown_role', '"staff"', 'principal.platform_roles'],
    ['"admin" in principal.platform_roles', 'unknown_role', '"admin"', 'principal.roles'],
    ['principal.?account_state.orValue("") != "actve"', 'unknown_account_state', '"actve"', '"active"'],
    ['action in ["notes.raed"]', 'unknown_action', '"notes.raed"', '"notes.read"'],
    ['principal.id in data.bloked', 'unknown_data', 'data.bloked', '"data.blocked"'],
    ['has(data.bloked)', 'unknown_data', 'data.bloked', '"data.blocked"'],
    ['tenant == "Ko\u0308ln"', 'ambiguous_value', 'o', 'type it again'],
    ['tenant == "a\u200Bb"', 'ambiguous_value', '\u200B', 'type it again'],
  ])('names what the policy lacks: %s', (condition, code, culprit, hint) => {
    const warnings = warningsOf(policy(condition));
    expect(warnings).toMatchObject([{ code, hint: expect.stringContaining(hint) }]);
    expect(culpritOf(warnings[0])).toBe(culprit);
  });

  it.each([
    '"admin" in principal.roles && principal.account_state in ["new"] && principal.id in data["blocked"]',
    'context.all.exists(principal, "x" in principal.roles) || context.all.exists(data, data.x)',
    'principal.attrs.roles.exists(r, r == "x") || principal.roles.exists(r, r.startsWith("x"))',
    'has(data.regions) && tenant in data.regions || data.?freeze.orValue(false)',
  ])('is fine: %s', (condition) => {
    expect(found(policy(condition))).toEqual([]);
  });

  it('of a role is looked at too, and may test any state when the policy lists none', () => {
    const text = 'roles:\n  r:\n    when: principal.account_state == "x" && data.open';
    expect(found(text)).toEqual(['unknown_data data.open']);
  });
});

it('warns about a bare yes in data, and about names that only look as typed', () => {
  const text = 'data: {open: yes, countries: [DE, NO, "NO"], real: true}\nroles: {"a\u00A0b": }';
  expect(found(text)).toEqual(['ambiguous_value yes', 'ambiguous_value NO', 'ambiguous_value "a\u00A0b"']);
});

it.each([
  ['clubs', []],
  ['fitness', []],
  ['league', ['basic_statistics', 'advanced_statistics', 'tournament_management', 'custom_reports', 'white_label']],
  ['tasks', ['templates', 'team', 'admin', 'api']],
])('policies/%s warns only about the switches that its app reads', (name, switches) => {
  expect(checkPolicy(`policies/${name}`).warnings.map(culpritOf)).toEqual(switches);
});

it.each(WARNING_CODES)('docs/authoring.md explains %s', (code) => {
  expect(readFileSync('docs/authoring.md', 'utf8')).toContain(`| \`${code}\` |`);
});

it('the command fails on errors, and on warnings only with --strict', async () => {
  const folder = folderOf({ 'p.yaml': 'version: 1\nactions: {lost: }' });
  const broken = folderOf({ 'p.yaml': 'version: 1\nrole: {}' });
  const [plain, strict, ignoring, errors] = await Promise.all([
    runTollgate(['check', folder]),
    runTollgate(['check', folder, '--strict', '--format', 'json']),
    runTollgate(['check', folder, '--strict', '--ignore', 'unused_feature,unreachable_action']),
    runTollgate(['check', broken, '--format', 'json']),
  ]);
  expect([plain, strict, ignoring, errors].map(({ status }) => status)).toEqual([0, 1, 0, 1]);
  expect(plain.stderr).toMatch(/p\.yaml:2:11: warning: nobody .* \[unreachable_action\]\n {2}2 \| actions/);
  expect(plain.stdout).toContain('is valid, with 1 warning');
  expect(JSON.parse(strict.stdout)).toMatchObject({ valid: true, warnings: [{ code: 'unreachable_action', line: 2 }] });
  const place = { file: `${broken}/p.yaml`, line: 2, column: 1, end_column: 5 };
  expect(JSON.parse(errors.stdout)).toEqual({
    valid: false,
    revision: null,
    errors: [{ ...place, message: 'unknown key "role"', hint: 'did you mean "roles"?' }],
    warnings: [],
  });
});
