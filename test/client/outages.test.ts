import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ServiceError } from '../../src/service/errors.js';
import { ASKER, CHECK, connect, gate, never, SOON, startRecorder, vacantSocket } from './support.js';

const BRIEF = { timeoutMs: 30 };

test('an unreachable sidecar denies, unless the caller chose otherwise', async () => {
  const { address } = vacantSocket();
  const client = (onUnreachable?) => connect(address, { ...BRIEF, onUnreachable });
  const denial = { allowed: false, reason: 'sidecar_unreachable', httpStatus: 503, degraded: true };
  expect(await client().decide(CHECK)).toMatchObject(denial);
  await expect(client('throw').decide(CHECK)).rejects.toMatchObject({ code: 'unreachable' });

  const lenient = client('allow');
  expect(await lenient.decideBatch({ checks: [CHECK, { ...CHECK, amount: -1 }] })).toMatchObject({
    decisions: [
      { allowed: true, wouldDeny: 'sidecar_unreachable', degraded: true },
      { allowed: false, reason: 'invalid_argument' },
    ],
  });
  await expect(lenient.getEntitlements(ASKER)).rejects.toMatchObject({ code: 'unreachable' });
  await expect(lenient.consume(CHECK)).rejects.toMatchObject({
    code: 'unreachable',
    idempotencyKey: expect.any(String),
  });
});

test('a call that is never answered ends at its deadline, and holds up no other', async () => {
  const { address } = await startRecorder({ before: { consume: never } });
  const client = connect(address);
  await expect(client.consume(CHECK, BRIEF)).rejects.toMatchObject({ code: 'unreachable' });
  expect(await client.decide(CHECK)).toMatchObject({ allowed: true });
});

test('a call that a dying sidecar left unanswered goes to the next one, with the same key', async () => {
  const { address, grpc } = vacantSocket();
  const first = await startRecorder({ grpc, before: { consume: never } });
  const consumed = connect(address).consume(CHECK);
  await expect.poll(() => first.seen.consume, SOON).toHaveLength(1);
  await first.server.close(0);
  const second = await startRecorder({ grpc });
  expect(await consumed).toMatchObject({ consumed: true });
  expect(second.seen.consume).toEqual(first.seen.consume);
  expect(first.seen.consume[0].idempotencyKey).not.toBe('');
});

test('a sidecar that shuts down answers what it has, and later calls wait for the next', async () => {
  const { address, grpc } = vacantSocket();
  const held = gate();
  const first = await startRecorder({ grpc, before: { consume: held.wait } });
  const client = connect(address);
  const early = client.consume(CHECK);
  await expect.poll(() => first.seen.consume, SOON).toHaveLength(1);
  const closed = first.server.close(30_000);
  held.open();
  await early;
  const late = client.decide(CHECK);
  await closed;
  const second = await startRecorder({ grpc });
  expect(await late).toMatchObject({ allowed: true });
  expect([first.seen.decide.length, second.seen.decide.length, second.seen.consume.length]).toEqual([0, 1, 0]);
});

test('a connection that has gone silent is replaced', async () => {
  const { address, grpc } = vacantSocket();
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(grpc.path);
  onTestFinished(() => void silent.close());
  const client = connect(address, { timeoutMs: 50 });
  const consumed = client.consume(CHECK, { timeoutMs: 30_000 });
  await once(silent, 'connection');
  rmSync(grpc.path);
  const { seen } = await startRecorder({ grpc });
  await vi.waitFor(async () => {
    await client.decide(CHECK);
    expect(seen.consume).not.toHaveLength(0);
  }, SOON);
  expect(await consumed).toMatchObject({ consumed: true });
});

test('consume outlasts a store that is away, with one key', async () => {
  let failures = 2;
  const consume = () => {
    if (failures-- > 0) throw new ServiceError('unavailable', 'a store is away');
  };
  const { address, seen } = await startRecorder({ before: { consume } });
  expect(await connect(address).consume(CHECK)).toMatchObject({ consumed: true });
  expect(seen.consume).toEqual(Array(3).fill(seen.consume[0]));
});

test('a full queue is an error and not an allow, and close waits for the calls in it', async () => {
  const held = gate();
  const { address } = await startRecorder({ before: { decide: held.wait } });
  const client = connect(address, { maxPending: 2, onUnreachable: 'allow' });
  const answers = Promise.all([client.decide(CHECK), client.decide(CHECK)]);
  await expect(client.decide(CHECK)).rejects.toMatchObject({ code: 'resource_exhausted' });
  const closed = client.close();
  await expect(client.decide(CHECK)).rejects.toMatchObject({ code: 'closed' });
  held.open();
  await closed;
  expect(await answers).toMatchObject([{ degraded: false }, { degraded: false }]);
});

test('guard returns its result during an outage, and records the usage when the sidecar is back', async () => {
  const { address, grpc } = vacantSocket();
  const client = connect(address, { ...BRIEF, onUnreachable: 'allow' });
  expect(await client.guard({ ...CHECK, amount: 3 }, () => 'done')).toBe('done');
  const { seen } = await startRecorder({ grpc });
  await expect.poll(() => seen.consume[0], SOON).toMatchObject({ ...CHECK, amount: 3 });
});

test('usage that guard cannot record is handed over, or else printed', async () => {
  const { address, seen } = await startRecorder({ before: { consume: never } });
  const onUnrecorded = vi.fn();
  expect(await connect(address, { recordTimeoutMs: 30, onUnrecorded }).guard(CHECK, () => 'done')).toBe('done');
  expect(onUnrecorded.mock.calls).toMatchObject([
    [{ ...CHECK, amount: 1, idempotencyKey: seen.decide[0].idempotencyKey }, { code: 'unreachable' }],
  ]);

  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const broken = connect(address, { onUnrecorded: () => Promise.reject(new Error('no queue')) });
  await broken.guard({ ...CHECK, idempotencyKey: 'k1' }, () => broken.close());
  expect(printed.mock.calls).toEqual([[expect.stringContaining('"idempotencyKey":"k1"')]]);
});
