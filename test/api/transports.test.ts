import { describe, expect, test } from 'vitest';
import { requireToken } from '../../src/api/token.js';
import { notFound } from '../../src/service/errors.js';
import { decision, heldHandler, smallMethods, startSmallServer } from './small-server.js';

describe.each(['grpc', 'http'] as const)('over %s', (transport) => {
  const start = async (...args: Parameters<typeof startSmallServer>) => {
    const started = await startSmallServer(...args);
    return { ...started, call: started[transport].call };
  };

  test('an answer has false and 0, but no unset optional field', async () => {
    const { call, observed } = await start({ methods: smallMethods(() => decision({ reason: 'no' })) });
    expect(await call('decide')).toEqual({
      allowed: false,
      reason: 'no',
      http_status: 0,
      feature_usage: {},
      degraded: false,
      decision_id: '',
      policy_revision: '',
      trace: [],
    });
    expect(observed).toEqual(['decide ok']);
  });

  test('__proto__ is an ordinary key', async () => {
    const { call } = await start();
    const context = '{"__proto__":{"__proto__":[null]}}';
    const answer = await call(
      'decide',
      JSON.parse(`{"tenant":12,"context":${context},"current_usage":{"__proto__":3}}`),
    );
    expect(answer.message).toBe(`{"tenant":"12","context":${context},"usage":[["__proto__",3]]}`);
  });

  test('times and free-form values make the round trip', async () => {
    const { call } = await start();
    const request = { holder: 'platform', limit: { limit: 5, fair_use: true }, ends_at: '2026-03-01T09:00:00+01:00' };
    expect(await call('create_grant', request, 'secret')).toEqual({
      ...request,
      id: 'admin calling create_grant',
      ends_at: '2026-03-01T08:00:00Z',
    });
  });

  test('a refusal keeps its code and words', async () => {
    const { call, logged, observed } = await start({ methods: smallMethods(() => Promise.reject(notFound('no "ü"'))) });
    await expect(call('decide')).rejects.toMatchObject({ code: 'not_found', message: 'no "ü"' });
    expect({ logged, observed }).toEqual({ logged: [], observed: ['decide not_found'] });
  });

  test('the cause of any other failure goes to the log alone', async () => {
    const err = new Error('password=hunter2');
    const { call, logged } = await start({
      methods: smallMethods(() => {
        throw err;
      }),
    });
    await expect(call('decide')).rejects.toMatchObject({
      code: 'internal',
      message: expect.not.stringMatching('hunter'),
    });
    expect(logged).toEqual([{ err, method: 'decide' }]);
  });

  test('an answer that cannot be written is internal', async () => {
    const { call, observed } = await start({ methods: smallMethods(async () => decision({ trace: 1 as never })) });
    await expect(call('decide')).rejects.toMatchObject({ code: 'internal' });
    expect(observed).toEqual(['decide internal']);
  });

  test('a request past 1 MiB is refused', async () => {
    const { call } = await start();
    await expect(call('decide', { action: 'a'.repeat(2 ** 20) })).rejects.toMatchObject({ code: 'resource_exhausted' });
    await expect(call('decide', { action: 'a'.repeat(2 ** 20 - 20) })).resolves.toMatchObject({ allowed: true });
  });

  test('the decision token guards decisions and opens nothing else', async () => {
    const { call } = await start({ methods: requireToken(smallMethods(), 'right') });
    for (const token of [undefined, 'wrong', 'right-', 'secret']) {
      await expect(call('decide', {}, token)).rejects.toMatchObject({ code: 'unauthenticated' });
    }
    await expect(call('decide', {}, 'right')).resolves.toMatchObject({ allowed: true });
    await expect(call('create_grant', {}, 'right')).rejects.toMatchObject({ code: 'unauthenticated' });
    await expect(call('create_grant', {}, 'secret')).resolves.toBeDefined();
  });

  test('calls past the limit are refused at once', async () => {
    const { methods, waiting, release } = heldHandler();
    const { call } = await start({ methods, maxInFlight: 2 });
    const running = [call('decide'), call('decide')];
    await expect.poll(() => waiting.length).toBe(2);
    await expect(call('decide_batch')).rejects.toMatchObject({ code: 'resource_exhausted' });
    release();
    await Promise.all(running);
    await expect(call('decide_batch')).resolves.toEqual({ decisions: [] });
  });

  test('shutdown lets a running call finish, and takes no new one', async () => {
    const { methods, waiting, release } = heldHandler();
    const { call, server, url } = await start({ methods });
    const running = call('decide');
    await expect.poll(() => waiting.length).toBe(1);
    const closed = server.close(30_000);
    await expect(fetch(`${url}/readyz`)).rejects.toThrow();
    release();
    await expect(running).resolves.toMatchObject({ allowed: true });
    await closed;
    await expect(call('decide_batch')).rejects.toThrow();
  });

  test('shutdown cuts a call off at the deadline', async () => {
    const { methods, waiting } = heldHandler();
    const { call, server } = await start({ methods });
    const cutOff = expect(call('decide')).rejects.toThrow(/dropped|fetch failed|ECONNRESET/);
    await expect.poll(() => waiting.length).toBe(1);
    await server.close(50);
    await cutOff;
  });
});
