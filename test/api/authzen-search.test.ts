import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { searchMethods } from '../../src/api/authzen/search.js';
import { compilePolicy } from '../../src/policy/load.js';
import { search as tryEach } from '../../src/service/decision/search.js';
import type { Json } from '../support/grpc-client.js';
import { startRedis } from '../support/servers/redis.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, policyOf, startTollgate, storeArgs } from '../support/tollgate.js';

const POLICY = `version: 1
authzen: {subjects: {user: users}, resources: {record: records}}
data:
  users: {carol: {team: red}, alice: {team: red}, bob: {team: blue}, __proto__: {team: red}}
  records: {r3: {team: red}, r1: {team: red}, r2: {team: blue}, 101: {team: red}}
features: {exports: {type: count, holder: principal}}
plans: {free: {limits: {exports: 1}}}
default_plan: free
actions: {view: {open_to: signed_in}, export: {open_to: signed_in, uses: [exports]}, ping: {open_to: signed_in}, purge: {}}
roles: {admin: {grants: [purge]}}
rules:
  - name: same-team
    actions: [view, export]
    allow_if: data.users[principal.id].team == data.records[resource.id].team || context.?is_open.orValue(false)
`;

const [subject, action, resource] = [{ type: 'user', id: 'alice' }, { name: 'view' }, { type: 'record', id: 'r1' }];
const ASKED = { subject, action, resource };

async function start(policy = POLICY, stores?) {
  const tollgate = await startTollgate({ policy, stores });
  const post = (path, json, headers = {}) =>
    fetch(`${tollgate.httpUrl}/access/v1/${path}`, {
      method: 'POST',
      body: JSON.stringify(json),
      headers: { 'content-type': 'application/json', ...headers },
    });
  const search = async (searched, json): Promise<Json> => (await post(`search/${searched}`, json)).json();
  const found = async (searched, json) => (await search(searched, json)).results.map(({ id, name }) => id ?? name);
  return { ...tollgate, post, search, found };
}

test('each search finds what an evaluation allows, and leaves no trace of its candidates', async () => {
  const { search, found, call, services, httpUrl } = await start();
  expect(await search('subject', { ...ASKED, subject: { type: 'user' } })).toEqual({
    results: ['__proto__', 'alice', 'carol'].map((id) => ({ type: 'user', id })),
  });
  expect(await found('resource', ASKED)).toEqual(['101', 'r1', 'r3']);
  expect(await found('resource', { ...ASKED, context: { is_open: true } })).toEqual(['101', 'r1', 'r2', 'r3']);
  expect(await search('action', { subject, resource })).toEqual({
    results: [{ name: 'export' }, { name: 'ping' }, { name: 'view' }],
  });

  const admin = { ...subject, properties: { roles: ['admin'] } };
  expect(await found('action', { subject: admin, resource })).toContain('purge');
  expect(await found('subject', { subject: admin, action: { name: 'purge' }, resource })).toEqual([]);

  const exporting = { ...ASKED, action: { name: 'export' } };
  expect(await found('subject', exporting)).toEqual(['__proto__', 'alice', 'carol']);
  const metrics = await services.telemetry.metrics.render();
  expect(metrics).not.toMatch(/^tollgate_(decisions|feature_checks)_total/m);
  expect(metrics).toContain('_count{method="authzen_search_resource",code="ok"} 2\n');
  const consumed = await call('consume', { principal: { id: 'alice' }, action: 'export', strict: true });
  expect(consumed).toMatchObject({ consumed: true, feature_usage: { exports: { used: 1, held: 0 } } });
  expect(await found('subject', exporting)).toEqual(['__proto__', 'carol']);

  expect(await (await fetch(`${httpUrl}/.well-known/authzen-configuration`)).json()).toMatchObject({
    search_subject_endpoint: `${httpUrl}/access/v1/search/subject`,
    search_resource_endpoint: `${httpUrl}/access/v1/search/resource`,
    search_action_endpoint: `${httpUrl}/access/v1/search/action`,
  });
});

test('what is unknown has no results, and what is missing is 400', async () => {
  const { search, found, post } = await start();
  const ping = { ...ASKED, action: { name: 'ping' } };
  const unknown = [
    ['subject', { ...ping, subject: { type: 'constructor' } }],
    ['resource', { ...ping, resource: { type: 'spaceship' } }],
    ['resource', { ...ping, subject: { type: 'user', id: 'nobody' } }],
    ['resource', { ...ping, action: { name: 'nope' } }],
    ['subject', { ...ping, resource: { type: 'record', id: 'r9' } }],
    ['action', { ...ping, subject: { type: 'user', id: '' } }],
  ];
  for (const [searched, request] of unknown) expect(await search(searched, request)).toEqual({ results: [] });
  expect(await found('subject', { ...ping, resource: { type: 'unlisted', id: 'x' } })).toHaveLength(4);

  const faults = [
    ['subject', { action, resource }, 'subject is required'],
    ['subject', { ...ASKED, subject: {} }, 'subject.type is required'],
    ['subject', { ...ASKED, resource: { type: 'record' } }, 'resource.id is required'],
    ['resource', { subject, resource }, 'action is required'],
    ['resource', { ...ASKED, subject: { type: 'user' } }, 'subject.id is required'],
    ['action', { subject }, 'resource is required'],
    ['action', { ...ASKED, page: 1 }, 'page must be an object'],
    ['action', { ...ASKED, page: { limit: -1 } }, 'page.limit must be a whole number'],
    ['action', { ...ASKED, page: { token: 'x' } }, 'page.token must be the next_token'],
  ];
  for (const [searched, request, message] of faults) {
    const response = await post(`search/${searched}`, request, { 'x-request-id': 'r-1' });
    expect([response.status, response.headers.get('x-request-id')]).toEqual([400, 'r-1']);
    expect(await response.text()).toContain(message);
  }
  expect((await post('search/action', ASKED, { 'content-type': 'text/plain' })).status).toBe(400);
});

test('a token leads to the next page of its own search, and of no other', async () => {
  const { search, services } = await start();
  const request = { ...ASKED, context: { a: 1, b: 2 } };
  const first = await search('resource', { ...request, page: { limit: 2 } });
  expect(first.results.map(({ id }) => id)).toEqual(['101', 'r1']);
  const token = first.page.next_token;
  const last = { results: [{ type: 'record', id: 'r3' }], page: { next_token: '' } };
  expect(await search('resource', { ...request, page: { limit: 2, token } })).toEqual(last);
  expect(await search('resource', { ...request, context: { b: 2, a: 1 }, page: { token } })).toEqual(last);
  expect((await search('resource', { ...request, page: { limit: 3 } })).page).toEqual({ next_token: '' });

  const refusal = { error: { code: 'invalid_argument', message: expect.stringContaining('start again') } };
  expect(await search('resource', { ...request, page: { limit: 1, token } })).toEqual(refusal);
  expect(await search('resource', { ...ASKED, page: { token } })).toEqual(refusal);
  expect(await search('subject', { ...request, page: { token } })).toEqual(refusal);
  services.rulebook.setPolicy(policyOf(POLICY.replace('r3:', 'r0:')));
  expect(await search('resource', { ...request, page: { token } })).toEqual(refusal);
});

test('a large directory comes in pages, which end at 1,000 results or when their time is up', async () => {
  const ids = Array.from({ length: 2500 }, (_, index) => `r${String(index).padStart(4, '0')}`);
  const records = JSON.stringify(Object.fromEntries(ids.map((id) => [id, 1])));
  const { search, services } = await start(POLICY.replace(/records: \{r3.*/, `records: ${records}`));
  const ping = { ...ASKED, action: { name: 'ping' } };
  const pages: Json[] = [await search('resource', ping)];
  while (pages.at(-1).page.next_token)
    pages.push(await search('resource', { ...ping, page: { limit: 5000, token: pages.at(-1).page.next_token } }));
  expect(pages.flatMap(({ results }) => results.map(({ id }) => id))).toEqual(ids);
  expect(Math.max(...pages.map(({ results }) => results.length))).toBeLessThanOrEqual(1000);

  const hurried = searchMethods(services, 0).find(({ searched }) => searched === 'resource');
  const first: Json = await hurried?.call(() => ping);
  const second: Json = await hurried?.call(() => ({ ...ping, page: { token: first.page.next_token } }));
  expect([...first.results, ...second.results].map(({ id }) => id)).toEqual(['r0000', 'r0001']);

  const events: string[] = [];
  setImmediate(() => events.push('another call'));
  const requestFor = () => ({ action: 'ping', amount: 1 });
  const busy = { candidates: ids.slice(0, 9), from: 0, limit: 9, maxBusyMs: 0, maxMs: Infinity, requestFor };
  await tryEach(services, services.rulebook.current, busy).then(() => events.push('the page'));
  expect(events).toEqual(['another call', 'the page']);
});

test('an outage fails a search, and does not shorten its results', async () => {
  const redis = await startRedis();
  const stores = await freshStores({ redisUrl: redis.url, redisTimeoutMs: 500 });
  const { post } = await start(POLICY.replace('holder: principal', 'holder: principal, on_outage: deny'), stores);
  await redis.stop();
  expect((await post('search/action', ASKED)).status).toBe(503);
});

test('a sidecar keeps searches behind its decision token', async () => {
  const token = 'a-decision-token-for-tests';
  const args = storeArgs(await freshStores());
  const sidecar = await startSidecar({ policies: 'policies/todo', args, env: { TOLLGATE_DECISION_TOKEN: token } });
  onTestFinished(sidecar.kill);
  const body = JSON.stringify({ subject: { type: 'user', id: 'u4' }, action: { name: 'can_create_todo' }, resource });
  const post = (searched, authorization) =>
    fetch(`${sidecar.httpUrl}/access/v1/search/${searched}`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json', authorization },
    });
  for (const searched of ['subject', 'resource', 'action'])
    expect((await post(searched, 'Bearer no')).status).toBe(401);
  expect(await (await post('subject', `Bearer ${token}`)).json()).toEqual({
    results: ['u1', 'u2', 'u3'].map((id) => ({ type: 'user', id })),
  });
});

test.each([
  ['authzen: {subjects: {user: usres}}', 'unknown key of data "usres"', 'users'],
  ['authzen: {subject: {user: users}}', 'unknown key "subject" in authzen', 'subjects'],
  ['authzen: {resources: {note: names}}', '"names" in data must be a mapping whose keys are the ids', ''],
  ['authzen: {resources: {note: blank}}', 'the id "" in "blank" must not be empty', ''],
])('check refuses %s', (line, message, hint) => {
  const text = `version: 1\ndata: {users: {u1: 1}, names: [a], blank: {"": 1}}\n${line}\n`;
  const { problems } = compilePolicy([{ path: 'policy.yaml', text }]);
  expect(problems).toMatchObject([{ line: 3, message: expect.stringContaining(message) }]);
  expect(problems[0]?.hint ?? '').toContain(hint);
});

test("the manual's search gives the manual's answer", async () => {
  const manual = readFileSync('docs/authzen.md', 'utf8');
  const [, policy, request = '', answer = ''] = manual.match(/```yaml\n(.*?)```.*?-d '(.*?)'\n# (.*?)\n/s) ?? [];
  const { search } = await start(policy);
  expect(await search('resource', JSON.parse(request))).toEqual(JSON.parse(answer));
});

test('an action search leaves out the actions of another declared kind', async () => {
  const { found } = await start(`version: 1
attributes: {resources: {record: {}, invoice: {}}}
actions:
  view: {open_to: signed_in, resource: record}
  pay: {open_to: signed_in, resource: invoice}
  ping: {open_to: signed_in}`);
  expect((await found('action', { subject, resource })).sort()).toEqual(['ping', 'view']);
});
