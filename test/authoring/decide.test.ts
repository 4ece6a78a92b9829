import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, runDecide } from './run-command.js';

const folder = folderWith({
  'policy.yaml': `
version: 1
account_states: [new, active]
default_plan: free
features:
  ai: {type: count, reset: monthly}
  beta: {type: boolean, holder: principal}
plans:
  free: {limits: {ai: 5}}
  pro: {limits: {ai: 200, beta: true}}
actions:
  edit: {}
  ask: {uses: [ai, beta], requires_subscription: true}
roles:
  editor: {grants: ["*"]}
rules:
  - {name: own, actions: [edit], allow_if: resource.attrs.author == principal.id}
  - {name: frozen, actions: [edit], deny_if: 'now >= timestamp("2030-01-01T00:00:00Z")', mode: log}
`,
});

const EDIT = `action: edit
principal: {id: u1, account_state: active, roles: [editor]}
resource: {attrs: {author: u1}}
`;

const fileWith = (content: string | Buffer) => join(folderWith({ request: content }), 'request');

test('explain shows each step and each rule, at the time that was asked for', async () => {
  const flags = '--action edit --principal u2 --account-state active --role a,b --role editor --explain'.split(' ');
  expect(
    await runDecide(folder, ...flags, '--resource', '{attrs: {author: u1}}', '--at', '2030-01-01T00:00:00Z'),
  ).toEqual({
    status: 0,
    output: `denied: no_rule_allows (HTTP 403)
  would_deny  rule_denied
  message     No rule allows "edit" for this request.

Request
  {"action":"edit","principal":{"id":"u2","account_state":"active","roles":["a","b","editor"]},"resource":{"attrs":{"author":"u1"}}}

Steps
  passed      action         The policy defines the action.
  passed      principal      The request has a principal id.
  passed      account_state  The account is "active", and the action needs "active".
  passed      role           Role "editor" grants the action.
  would_fail  deny_if        The condition of "frozen" is true.
                             The rule is in log mode, and blocks nothing.
                             | now >= timestamp("2030-01-01T00:00:00Z")
  passed      deny_rules     No rule denies the action.
  passed      cross_tenant   The request names no resource of another tenant.
  failed      allow_if       The condition of "own" is false.
                             | resource.attrs.author == principal.id
  failed      allow_rules    No rule allows "edit" for this request.`,
  });
});

test('a flag replaces its field of the file, and leaves the rest', async () => {
  const file = fileWith(Buffer.from(`\uFEFF${EDIT.replaceAll('\n', '\r\n')}`, 'utf16le'));
  const reason = async (...flags: string[]) =>
    JSON.parse((await runDecide(folder, '--request', file, '--format', 'json', ...flags)).output).reason;
  expect(await reason()).toBe('allowed');
  expect(await reason('--principal', 'u2')).toBe('no_rule_allows');
  expect(await reason('--role', 'viewer')).toBe('capability_missing');
  expect(await reason('--principal', 'u2', '--resource', '{"attrs": {"author": "u2"}}')).toBe('allowed');
});

test.each([
  [[], 'the request has no action'],
  [['--request', join(folder, 'absent')], 'absent: no such file'],
  [['--request', fileWith('acton: edit')], 'acton is not a field of DecideRequest'],
  [['--request', fileWith('action: edit\namount: 1.000')], 'request:2:9: 1.000 is ambiguous'],
  [['--request', fileWith(`${EDIT}---\n${EDIT}`)], 'must hold one mapping'],
  [['--request', fileWith(Buffer.from('tenant: café', 'latin1'))], 'save it as UTF-8'],
  [['--action', 'edit', '--resource', 'n1'], '--resource must hold one mapping'],
  [['--action', 'edit', '--context', '{a: 1'], '--context:1:'],
  [['--action', 'edit', '--amount', '1.5'], 'Write a whole number'],
  [['--action', 'edit', '--used', 'ai'], 'Write FEATURE=COUNT'],
  [['--action', 'edit', '--used', 'ia=1'], 'unknown feature "ia"'],
  [['--action', 'edit', '--plan', 'gold'], 'unknown plan "gold"; the policy has free, pro'],
  [['--action', 'edit', '--at', '2026-03-01'], '--at must be a time such as'],
  [['--action', 'edit', '--at', '1999-03-01T00:00:00Z'], '--at must be between the years'],
])('bad input %# fails and names the cause', async (flags, cause) => {
  expect(await runDecide(folder, ...flags)).toEqual({ status: 1, output: expect.stringContaining(cause) });
});

test('the command reads standard input, takes a plan and usage, and lets variables fill only the gaps', () => {
  const flags = '--request - --action ask --plan pro --used ai=199 --amount 2 --at 2026-03-05T00:00:00Z'.split(' ');
  const { status, stdout, stderr } = spawnSync(process.execPath, ['bin/tollgate.js', 'decide', folder, ...flags], {
    input: EDIT,
    encoding: 'utf8',
    env: { ...process.env, TOLLGATE_TENANT: 'club', TOLLGATE_PRINCIPAL: 'u9', TOLLGATE_EXPLAIN: 'false' },
  });
  expect({ status, stdout, stderr }).toEqual({
    status: 0,
    stderr: '',
    stdout: `denied: limit_exceeded (HTTP 429)
  message  "tenant:club" has 1 of "ai" left, and this needs 2
  ai       199 of 200 used, 1 left, resets at 2026-04-01T00:00:00Z, holder tenant:club, mode enforce
  beta     on, holder principal:u1, mode enforce
`,
  });
});
