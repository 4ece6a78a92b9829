import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseLine } from '../../src/authoring/logs/parse-line.js';
import { connect } from '../client/support.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { Json } from '../support/grpc-client.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, startTollgate, storeArgs, testClock } from '../support/tollgate.js';

const POLICY = `version: 1
attributes: {resources: {note: {owner: id, title: string}}}
actions:
  read: {resource: note, open_to: signed_in}
  grep: {resource: note, open_to: signed_in}
  pick: {resource: note, open_to: signed_in}
  ping: {open_to: signed_in}
platform_roles: {auditor: {bypass: [governance]}}
rules:
  - {name: own, actions: [read], allow_if: resource.attrs.owner == principal.id}
  - {name: by-pattern, actions: [grep], allow_if: 'resource.attrs.title.matches("^a+$")'}
  - {name: picked, actions: [pick], allow_if: resource.attrs.title in context.titles}
`;
const READ = { principal: { id: 'u1' }, tenant: 't', action: 'read' };
const sql = { dialect: 'postgres', columns: { tenant: '', 'attrs.owner': 'n.owner_id' } } as const;

test('gRPC, HTTP and the stream give one answer, and an empty tenant column survives each', async () => {
  const { call, httpUrl, grpcAddress, services } = await startTollgate({ policy: POLICY, clock: testClock() });
  const request = { ...READ, sql: { ...sql, first_param: 4 } };
  const overGrpc = await call('filter', request);
  expect(overGrpc).toMatchObject({ matches: 'some', policy_revision: services.rulebook.current.policy.revision });
  expect(overGrpc.sql.params).toContain('u1');
  expect(overGrpc.sql.where).toMatch(/"n"\."owner_id".*\$4/);
  expect(overGrpc.sql.where).not.toContain('tenant');
  expect((await call('filter', { ...READ, sql: { dialect: 'mysql' } })).sql.where).toContain('`tenant`');

  const headers = { 'content-type': 'application/json' };
  const overHttp = await fetch(`${httpUrl}/v1/filter`, { method: 'POST', headers, body: JSON.stringify(request) });
  expect(await overHttp.json()).toEqual({ ...overGrpc, decision_id: expect.stringMatching(/^dec_/) });
  expect(await connect(grpcAddress).filter({ ...READ, sql: { ...sql, firstParam: 4 } })).toMatchObject({
    matches: 'some',
    condition: overGrpc.condition,
    sql: overGrpc.sql,
  });
  expect(await call('filter', READ)).not.toHaveProperty('sql');

  const auditor = { id: 'u2', platform_roles: ['auditor'] };
  expect(await call('filter', { ...request, principal: auditor })).toMatchObject({
    matches: 'all',
    sql: { where: 'TRUE' },
  });
  expect(await call('filter', { ...request, action: 'nope' })).toMatchObject({
    matches: 'none',
    reason: 'unknown_action',
    sql: { where: 'FALSE', params: [] },
  });
  const metrics = await services.telemetry.metrics.render();
  expect(metrics).toContain('tollgate_filters_total{action="read",matches="some",reason="allowed"} 5\n');
  expect(metrics).toContain('tollgate_filters_total{action="",matches="none",reason="unknown_action"} 1\n');
  expect(metrics).not.toMatch(/^tollgate_decisions_total/m);
});

test('what cannot be answered is an error that names its cause', async () => {
  const { call } = await startTollgate({ policy: POLICY });
  const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  const faults = [
    [{ action: 'grep' }, 'failed_precondition', 'by-pattern'],
    [{ action: 'ping' }, 'failed_precondition', 'resource'],
    [
      { action: 'pick', context: { titles: many(600, (n) => `${n}`.padEnd(1000)) }, sql },
      'failed_precondition',
      '1 MiB',
    ],
    [{ sql: {} }, 'invalid_argument', 'sql.dialect'],
    [{ sql: { ...sql, first_param: 0 } }, 'invalid_argument', 'sql.first_param'],
    [{ sql: { ...sql, columns: { owner: 'o' } } }, 'invalid_argument', 'attrs.owner'],
    [{ sql: { ...sql, columns: { id: 'x'.repeat(257) } } }, 'invalid_argument', '256 bytes'],
    [{ sql: { ...sql, columns: Object.fromEntries(many(1001, (n) => [n, 'c'])) } }, 'invalid_argument', 'at most 1000'],
  ] as const;
  for (const [fields, code, cause] of faults) {
    await expect(call('filter', { ...READ, ...fields })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(cause),
    });
  }
});

test('a filter is logged without its values, in a line that the readers of decisions skip', async () => {
  const file = join(tempDir('log'), 'decisions.jsonl');
  const logging = ['--decision-log', 'all', '--decision-log-file', file, '--decision-log-mask', 'principal.attrs.team'];
  const args = [...storeArgs(await freshStores()), ...logging];
  const sidecar = await startSidecar({ policies: 'policies/documents', args });
  onTestFinished(sidecar.kill);
  const principal = { id: 'u1', roles: ['member'], attrs: { team: 'crimson' } };
  const request = { principal, tenant: 't', action: 'documents.read', sql };
  const answer = await sidecar.call('filter', request);
  expect(answer.sql.params).toContain('crimson');
  await sidecar.call('filter', { ...request, principal: {} });
  await sidecar.stop();

  const lines = readFileSync(file, 'utf8').trim().split('\n');
  expect(lines.map((line): Json => JSON.parse(line))).toMatchObject([
    { log: 'tollgate.filter.v1', decision_id: answer.decision_id, principal: 'u1', matches: 'some' },
    { method: 'filter', action: 'documents.read', matches: 'none', reason: 'unauthenticated' },
  ]);
  expect(lines.join()).not.toContain('crimson');
  expect(lines.map(parseLine)).toEqual([{ kind: 'other' }, { kind: 'other' }]);
});
