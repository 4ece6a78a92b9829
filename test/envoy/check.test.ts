import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test, vi } from 'vitest';
import { policyOf } from '../support/tollgate.js';
import { POLICY, sign, startGate } from './gate.js';

test('a request is decided by its route and its token', async () => {
  const { check } = await startGate();
  const token = await sign();
  expect(await check('GET /')).toEqual({ status: 200, removed: expect.arrayContaining(['x-original-url']) });
  expect(await check('GET /notes/1?next=/../export#a', token)).toMatchObject({ status: 200 });
  expect(await check('GET /notes/1', undefined, { 'x-user-id': 'u1' })).toEqual({
    status: 401,
    reason: 'unauthenticated',
    message: expect.any(String),
    headers: { 'content-type': 'application/json', 'www-authenticate': 'Bearer' },
  });
  expect(await check('GET /notes/1', await sign({ roles: [] }))).toMatchObject({ reason: 'capability_missing' });
  expect(await check('GET /notes/export', token)).toMatchObject({ status: 403, reason: 'feature_disabled' });
  expect(await check('GET /notes/EXPORT', token)).toMatchObject({ status: 403, reason: 'ambiguous_path' });
  expect(await check('DELETE /notes/1', token)).toMatchObject({ status: 403, reason: 'no_route' });

  expect(await check('GET /users/u%31?user=u2', token)).toMatchObject({ status: 200 });
  expect(await check('GET /users/u2?user=u1', token)).toMatchObject({ status: 403, reason: 'no_rule_allows' });
});

test('a request cannot stand for another method', async () => {
  const { check } = await startGate();
  const answers = await Promise.all([
    ...['x-http-method-override', 'x-http-method', 'X_Method_Override'].map((name) =>
      check('GET /', undefined, { [name]: 'DELETE' }),
    ),
    ...['_method=DELETE', 'a=1&%5Fmethod=put', 'a=1;.method=put'].map((query) => check(`GET /?${query}`)),
  ]);
  expect(answers.map(({ reason }) => reason)).toEqual(Array(6).fill('method_override'));
  expect(await check('GET /?payment_method=card', undefined, { 'x-http-method': 'get' })).toMatchObject({
    status: 200,
  });
});

test('there is one bearer token or none, in either form of headers', async () => {
  const { check, send } = await startGate();
  const bearer = `Bearer ${await sign()}`;
  const raw = (...values: string[]) => {
    const headers = values.map((value) => ({ key: 'authorization', raw_value: Buffer.from(value) }));
    const binary = { key: 'x-binary', raw_value: Buffer.from([0xff]) };
    return send({ method: 'GET', path: '/notes/1', header_map: { headers: [binary, ...headers] } });
  };
  expect(await raw(bearer)).toMatchObject({ status: 200 });
  expect(await raw(bearer, bearer)).toMatchObject({ status: 401, reason: 'invalid_token' });
  for (const authorization of [`${bearer},${bearer}`, `${bearer},`, 'Basic dTI6eA==', 'Bearer', ''])
    expect(await check('GET /', undefined, { authorization })).toMatchObject({ status: 401, reason: 'invalid_token' });
});

test('what cannot be read, and a fault, are denials and not errors', async () => {
  const { check, send, sendBytes, services, logs } = await startGate();
  for (const answer of [sendBytes(Buffer.alloc(0)), sendBytes(Buffer.from([10, 99, 1])), send({ method: 'GET' })])
    expect(await answer).toMatchObject({ status: 400, reason: 'malformed_request' });

  vi.spyOn(services.holders, 'peek').mockImplementation(() => {
    throw new Error('a hidden cause');
  });
  const answer = await check('POST /notes', await sign());
  expect(answer).toMatchObject({ status: 500, reason: 'internal', message: expect.not.stringContaining('hidden') });
  expect(logs.join()).toContain('a hidden cause');
});

test('routes follow a reload', async () => {
  const { check, services } = await startGate();
  expect(await check('GET /')).toMatchObject({ status: 200 });
  services.rulebook.setPolicy(policyOf(POLICY.replace('GET /:', 'GET /home:')));
  expect(await check('GET /')).toMatchObject({ reason: 'no_route' });
  expect(await check('GET /home')).toMatchObject({ status: 200 });
});

test('a client that knows only reflection can check', async () => {
  const { address } = await startGate();
  const request = JSON.stringify({ attributes: { request: { http: { method: 'GET', path: '/notes/1' } } } });
  const url = `http://${address}/envoy.service.auth.v3.Authorization/Check`;
  const args = ['curl', '--protocol=grpc', '--http2-prior-knowledge', '-d', request, url];
  const { stdout } = await promisify(execFile)('node_modules/.bin/buf', args);
  expect(JSON.parse(stdout)).toMatchObject({ status: { code: 16 }, deniedResponse: { status: { code: 401 } } });
});
