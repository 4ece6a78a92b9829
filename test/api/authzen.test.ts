import { expect, test } from 'vitest';
import { requireToken } from '../../src/api/token.js';
import type { Json } from '../support/grpc-client.js';
import { startTollgate } from '../support/tollgate.js';
import { smallMethods, startSmallServer } from './small-server.js';

const POLICY = `version: 1
account_states: [new, verified]
features: {exports: {type: count}}
plans: {free: {limits: {exports: 1}}}
default_plan: free
actions: {read: {min_account_state: verified}, delete: {}, export: {uses: [exports]}}
roles: {editor: {grants: ["*"]}}
platform_roles: {support: {grants: [read]}}
rules:
  - name: soft-deletes-by-people
    actions: [delete]
    allow_if: >-
      context.action.soft && context.subject_type == "user" && context.ip == "10.0.0.1" && resource.kind == "note"
      && resource.id == "n1" && resource.attrs.team == principal.attrs.team && principal.attrs.tenant == tenant
`;

const properties = { roles: ['editor'], account_state: 'verified', tenant: 't1', team: 'red' };
const subject = { type: 'user', id: 'u1', properties };
const resource = { type: 'note', id: 'n1', properties: { team: 'red' } };
const READ = { subject, action: { name: 'read' }, resource };
const withProperties = (changed) => ({ ...READ, subject: { ...subject, properties: { ...properties, ...changed } } });

async function start() {
  const tollgate = await startTollgate({ policy: POLICY });
  const post = (path, json, headers = {}) =>
    fetch(`${tollgate.httpUrl}/access/v1/${path}`, {
      method: 'POST',
      body: typeof json === 'string' ? json : JSON.stringify(json),
      headers: { 'content-type': 'application/json', ...headers },
    });
  const ask = async (path, json): Promise<Json> => {
    const response = await post(path, json);
    return { status: response.status, ...((await response.json()) as object) };
  };
  return { ...tollgate, post, ask };
}

test('an evaluation is a Decide', async () => {
  const { ask, call } = await start();
  const reasonFor = async (request) => {
    const { status, decision, context } = await ask('evaluation', request);
    expect([status, decision]).toEqual([200, context.reason === 'allowed']);
    return context.reason;
  };
  const remove = { ...READ, action: { name: 'delete', properties: { soft: true } }, context: { ip: '10.0.0.1' } };

  expect(await reasonFor({ ...READ, unknown: 1, subject: { ...subject, unknown: 1 } })).toBe('allowed');
  expect(await reasonFor(withProperties({ roles: [] }))).toBe('capability_missing');
  expect(await reasonFor(withProperties({ roles: [], platform_roles: ['support'] }))).toBe('allowed');
  expect(await reasonFor(withProperties({ account_state: 'new' }))).toBe('account_state');
  expect(await reasonFor({ ...READ, resource: { ...resource, properties: { tenant: 't2' } } })).toBe('cross_tenant');
  expect(await reasonFor({ ...READ, action: { name: 'nope' } })).toBe('unknown_action');
  expect(await reasonFor(remove)).toBe('allowed');
  expect(await reasonFor({ ...remove, subject: { ...subject, type: 'robot' } })).toBe('no_rule_allows');
  const posing = { ...remove, action: { name: 'delete' }, context: { ip: '10.0.0.1', action: { soft: true } } };
  expect(await reasonFor(posing)).toBe('rule_error');

  const exporting = { ...READ, action: { name: 'export' } };
  expect([await reasonFor(exporting), await reasonFor(exporting)]).toEqual(['allowed', 'allowed']);
  await call('consume', { tenant: 't1', action: 'export' });
  expect(await reasonFor(exporting)).toBe('limit_exceeded');
});

test('a bad request is 400 and names its cause, and the request id comes back', async () => {
  const { ask, post } = await start();
  const faults = [
    [{ ...READ, subject: undefined }, 'subject is required'],
    [{ ...READ, subject: 'u1' }, 'subject must be an object'],
    [{ ...READ, subject: { id: 'u1' } }, 'subject.type is required'],
    [{ ...READ, action: { name: 7 } }, 'action.name is required, and must be text'],
    [{ ...READ, resource: { type: 'note' } }, 'resource.id is required'],
    [{ ...READ, context: [] }, 'context must be an object'],
    [withProperties({ roles: 'editor' }), 'subject.properties.roles must be a list'],
    [withProperties({ tenant: 'x'.repeat(257) }), 'tenant must'],
    ['{', 'not valid JSON'],
    ['', 'subject is required'],
  ];
  for (const path of ['evaluation', 'evaluations']) {
    for (const [request, message] of faults) {
      expect(await ask(path, request)).toMatchObject({
        status: 400,
        error: { message: expect.stringContaining(message) },
      });
    }
    for (const [type, status] of [
      ['application/json', 200],
      ['text/plain', 400],
    ]) {
      const response = await post(path, READ, { 'content-type': type, 'x-request-id': 'r-1' });
      expect([response.status, response.headers.get('x-request-id')]).toEqual([status, 'r-1']);
    }
  }
});

test('evaluations take defaults whole, fail alone, and stop when asked to', async () => {
  const { ask, services } = await start();
  const [yes, no] = [{}, { subject: { type: 'user', id: 'u1' } }];
  const decisions = async (evaluations, evaluations_semantic?) =>
    (await ask('evaluations', { ...READ, evaluations, options: { evaluations_semantic } })).evaluations;

  expect(await decisions([yes, no, yes], 'deny_on_first_deny')).toEqual([{ decision: true }, { decision: false }]);
  expect(await services.telemetry.metrics.render()).toContain('{action="read",result="allowed",reason="allowed"} 1\n');
  expect(await decisions([no, yes, no], 'permit_on_first_permit')).toEqual([{ decision: false }, { decision: true }]);
  expect(await decisions([no, { resource: {} }, yes])).toEqual([
    { decision: false },
    { decision: false, context: { error: { status: 400, message: 'resource.type is required, and must be text' } } },
    { decision: true },
  ]);
  expect(await ask('evaluations', { ...READ, evaluations: [] })).toMatchObject({ status: 200, decision: true });

  const refused = [
    [{ evaluations: [yes], options: { evaluations_semantic: 'any' } }, 'must be one of execute_all'],
    [{ evaluations: Array(1001).fill(yes) }, 'at most 1000'],
    [{ evaluations: Array(1000).fill(yes), context: { text: 'x'.repeat(5000) } }, '4 MiB of defaults'],
  ] as const;
  for (const [fields, message] of refused) {
    expect((await ask('evaluations', { ...READ, ...fields })).error.message).toContain(message);
  }
});

test('evaluations need the decision token, and the metadata does not', async () => {
  const { post, url } = await startSmallServer({ methods: requireToken(smallMethods(), 'secret') });
  for (const path of ['/access/v1/evaluation', '/access/v1/evaluations']) {
    expect((await post(path, '{')).status).toBe(401);
    expect((await post(path, JSON.stringify(READ), { authorization: 'Bearer secret' })).status).toBe(200);
  }
  expect(await (await fetch(`${url}/.well-known/authzen-configuration`)).json()).toEqual({
    policy_decision_point: url,
    access_evaluation_endpoint: `${url}/access/v1/evaluation`,
    access_evaluations_endpoint: `${url}/access/v1/evaluations`,
  });
});
