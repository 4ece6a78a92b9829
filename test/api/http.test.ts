import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { startSmallServer } from './small-server.js';

async function expectError(pending: Promise<Response>, status: number, code: string) {
  const response = await pending;
  expect([response.status, await response.json()]).toEqual([status, { error: { code, message: expect.any(String) } }]);
}

test('health, readiness and metrics are served', async () => {
  const { url, http } = await startSmallServer();
  await http.call('decide');
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
  expect((await fetch(`${url}/readyz`)).status).toBe(200);
  expect(await (await fetch(`${url}/metrics`)).text()).toBe('decide ok');
});

test('a connection that is still open during shutdown is told so', async () => {
  const { server, url } = await startSmallServer();
  const socket = connect(server.http);
  await new Promise((sent) => socket.write('GET /readyz HTTP/1.1\r\nhost: localhost\r\n', sent));
  // By this answer, the server has read what was sent before.
  await fetch(`${url}/healthz`);
  const closed = server.close(30_000);
  socket.write('\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 503.*connection: close/is);
  await closed;
});

test('every error has one shape', async () => {
  const { url, post } = await startSmallServer();
  await expectError(post('/v1/nope', '{}'), 404, 'not_found');
  await expectError(fetch(`${url}/v1/decide`), 405, 'unimplemented');
  await expectError(post('/healthz', '{}'), 405, 'unimplemented');
  await expectError(post('/v1/decide', '{'), 400, 'invalid_argument');
  await expectError(post('/v1/decide', Buffer.from('{"tenant":"\xff"}', 'latin1')), 400, 'invalid_argument');
  await expectError(
    post('/v1/decide', `{"context":{"a":${'['.repeat(4e5)}${']'.repeat(4e5)}}}`),
    400,
    'invalid_argument',
  );
  await expectError(post('/v1/admin/create_grant', '{'), 401, 'unauthenticated');
  await expectError(post('/v1/decide', ' '.repeat(2 ** 20 + 1)), 413, 'resource_exhausted');
});

test('a body of unknown length is read, up to the limit', async () => {
  const { post } = await startSmallServer();
  const chunked = (body: string) => post('/v1/decide', new Blob([body]).stream());
  expect((await chunked('{}')).status).toBe(200);
  await expectError(chunked(' '.repeat(2 ** 21)), 413, 'resource_exhausted');
});

test('a caller who leaves halfway through the body is no error of ours', async () => {
  const { server, http, logged } = await startSmallServer();
  const socket = connect(server.http).resume();
  socket.end(
    'POST /v1/decide HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: 9\r\n\r\n{',
  );
  await once(socket, 'close');
  await http.call('decide');
  expect(logged).toEqual([]);
});

test('a bad item of a batch fails alone', async () => {
  const { http } = await startSmallServer();
  expect((await http.call('decide_batch', { checks: [{ tennant: 1 }, {}, null] })).decisions).toMatchObject([
    { allowed: false, error: { code: 'invalid_argument', message: 'tennant is not a field of DecideRequest' } },
    { allowed: true },
    { allowed: false, error: { code: 'invalid_argument' } },
  ]);
});

describe('a web page', () => {
  test('cannot post what needs no preflight', async () => {
    const { post } = await startSmallServer();
    for (const type of ['text/plain', 'text/plain; application/json', 'application/x-www-form-urlencoded']) {
      await expectError(post('/v1/decide', '{}', { 'content-type': type }), 415, 'invalid_argument');
    }
    expect((await post('/v1/decide', '{}', { 'content-type': 'application/json; charset=utf-8' })).status).toBe(200);
  });

  test('is refused unless this server served it', async () => {
    const { post, url } = await startSmallServer();
    for (const origin of ['https://example.test', 'http://127.0.0.1:1', 'null']) {
      await expectError(post('/v1/decide', '{}', { origin }), 403, 'permission_denied');
    }
    expect((await post('/v1/decide', '{}', { origin: url })).status).toBe(200);
  });

  test.each([
    ['example.test', 403],
    ['127.0.0.1.example.test:7411', 403],
    ['localhost:7411', 200],
    ['[::1]:7411', 200],
  ])('that calls the server %s gets %i', async (host, status) => {
    const { url } = await startSmallServer();
    const [response] = await once(get(`${url}/metrics`, { headers: { host }, agent: false }), 'response');
    expect(response.resume().statusCode).toBe(status);
  });
});
