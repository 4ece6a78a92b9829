import { once } from 'node:events';
import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { requireToken } from '../../src/api/token.js';
import { DecideRequest, ExchangeRequest, ExchangeResponse } from '../../src/generated/tollgate/v1/decision.js';
import { SOON } from '../admin/support.js';
import { decision, heldHandler, smallMethods, startSmallServer } from './small-server.js';

const check = (fields = {}) => ({ ...DecideRequest.decode(new Uint8Array()), ...fields });
const checks = (count: number, from = 0) =>
  Array.from({ length: count }, (_, i) => ({ id: from + i, decide: check() }));

async function openStream(options = {}, token?: string) {
  const { server, grpc } = await startSmallServer({ maxInFlight: 10_000, ...options });
  const client = new Client(formatAddress(server.grpc), credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const metadata = new Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  const path = '/tollgate.v1.DecisionService/Exchange';
  const stream = client.makeBidiStreamRequest(path, Buffer.from, ExchangeResponse.decode, metadata);
  onTestFinished(() => client.close());
  const messages: ExchangeResponse[] = [];
  stream.on('data', (message) => messages.push(message)).on('error', () => {});
  const ended = new Promise((resolve) => stream.on('status', resolve));
  return {
    server,
    grpc,
    stream,
    messages,
    ended: Promise.all([ended, once(stream, 'end').catch(() => {})]).then(([end]) => end),
    send: (calls) => stream.write(ExchangeRequest.encode({ calls }).finish()),
    answers: () => messages.flatMap(({ answers }) => answers),
  };
}

test('each call is answered under its id, and a bad one fails alone', async () => {
  const { stream, send, answers, ended } = await openStream();
  send([
    { id: 7, decide: check({ tenant: 'a' }) },
    { id: 8, decide: check({ context: { n: Number.NaN } }) },
    { id: 9 },
  ]);
  send([{ id: 2 ** 32 - 1, decideBatch: { checks: [check(), check()] } }]);
  stream.end();
  expect(await ended).toMatchObject({ code: status.OK });
  expect(answers()).toMatchObject([
    { id: 7, decide: { allowed: true, message: '{"tenant":"a","usage":[]}' } },
    { id: 8, error: { code: 'invalid_argument', message: 'context must hold finite numbers only' } },
    { id: 9, error: { code: 'unimplemented' } },
    { id: 2 ** 32 - 1, decideBatch: { decisions: [{ allowed: true }, { allowed: true }] } },
  ]);
});

test.each([
  [Buffer.from([10, 2, 18, 5, 0, 0, 0, 0, 0]), 'the request is not a valid tollgate.v1.ExchangeRequest'],
  [ExchangeRequest.encode({ calls: checks(1001) }).finish(), 'calls must have at most 1000 items'],
])('a message that cannot be taken apart ends the stream: %#', async (bytes, details) => {
  const { stream, ended } = await openStream();
  stream.write(bytes);
  expect(await ended).toMatchObject({ code: status.INVALID_ARGUMENT, details });
});

test.each([
  ['right', { decide: { allowed: true } }],
  ['wrong', { error: { code: 'unauthenticated' } }],
  [undefined, { error: { code: 'unauthenticated' } }],
])('the decision token guards the stream too: %s', async (token, answer) => {
  const { send, answers } = await openStream({ methods: requireToken(smallMethods(), 'right') }, token);
  send(checks(1));
  await expect.poll(answers, SOON).toMatchObject([answer]);
});

test('a stream runs 1,000 calls at a time, and the rest wait', async () => {
  const { methods, waiting, release } = heldHandler();
  const { send, answers, grpc } = await openStream({ methods });
  for (const from of [0, 900, 1800]) send(checks(900, from));
  for (const running of [1000, 1000, 700]) {
    await expect.poll(() => waiting.length, SOON).toBe(running);
    await grpc.call('decide_batch');
    expect(waiting).toHaveLength(running);
    release();
  }
  await expect.poll(() => new Set(answers().map(({ id }) => id)).size, SOON).toBe(2700);
});

test('a caller that does not read its answers is not read either', async () => {
  let begun = 0;
  const methods = smallMethods(() => decision({ message: 'x'.repeat(1000), httpStatus: ++begun }));
  const { stream, send, answers, grpc } = await openStream({ methods });
  stream.pause();
  for (let i = 0; i < 40; i++) send(checks(1000));
  await expect.poll(() => begun, SOON).toBeGreaterThan(0);
  for (let i = 0; i < 50; i++) await grpc.call('decide_batch');
  expect(begun).toBeLessThan(20_000);
  stream.resume();
  await expect.poll(() => answers().length, SOON).toBe(40_000);
});

test('a shutdown warns the caller, answers what is running, and ends a stream that the caller keeps open', async () => {
  const { methods, waiting, release } = heldHandler();
  const { server, send, messages, answers, ended } = await openStream({ methods });
  send(checks(1));
  await expect.poll(() => waiting.length, SOON).toBe(1);
  const closed = server.close(60_000);
  await expect.poll(() => messages, SOON).toEqual([{ answers: [], closing: true }]);
  release();
  expect(await ended).toMatchObject({ code: status.OK });
  expect(answers()).toMatchObject([{ id: 0, decide: { allowed: true } }]);
  await closed;
});
