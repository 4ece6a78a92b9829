import { once } from 'node:events';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { guard as expressGuard } from '../../src/client/middleware/express.js';
import { guard as fastifyGuard } from '../../src/client/middleware/fastify.js';
import { decision } from '../api/small-server.js';
import { CHECK, connect, gate, SOON, startRecorder } from './support.js';

/** Each serves one guarded route, whose status is what `route` returns. */
const FRAMEWORKS = {
  async Express(client, check, route, options) {
    const app = express().set('env', 'test');
    app.get('/', expressGuard(client, check, options), async (request, response) => {
      response.status(await route(request.tollgate)).json({});
    });
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  },
  async Fastify(client, check, route, options) {
    const app = Fastify();
    app.get('/', { preHandler: fastifyGuard(client, check, options) }, async (request, reply) => {
      reply.code(await route(request.tollgate));
      return {};
    });
    await app.listen({ host: '127.0.0.1', port: 0 });
    return app.server;
  },
};

describe.each(Object.entries(FRAMEWORKS))('%s', (_, serve) => {
  async function start({ before, check = () => CHECK, route = vi.fn(() => 200), options }) {
    const { address, seen } = await startRecorder({ before });
    const server = await serve(connect(address), check, route, options);
    onTestFinished(() => void server.close().closeAllConnections());
    const url = `http://127.0.0.1:${server.address().port}`;
    const settled = async () => {
      await expect.poll(() => seen.consume.length + seen.release.length, SOON).toBe(1);
      expect([...seen.consume, ...seen.release][0].idempotencyKey).toBe(seen.decide[0].idempotencyKey);
      return seen.consume.length === 1 ? 'consumed' : 'released';
    };
    /** Sends a request, and leaves once the condition holds. */
    const hangUp = async (condition) => {
      const caller = new AbortController();
      fetch(url, { signal: caller.signal }).catch(() => {});
      const [, response] = await once(server, 'request');
      await vi.waitUntil(condition, SOON);
      caller.abort();
      await once(response, 'close');
    };
    return { url, seen, route, settled, hangUp };
  }

  test('a success consumes the amount that the route set', async () => {
    const route = (permit) => {
      permit.amount = 7;
      return 201;
    };
    const { url, seen, settled } = await start({ route });
    expect((await fetch(url)).status).toBe(201);
    expect(await settled()).toBe('consumed');
    expect(seen.consume[0].amount).toBe(7);
  });

  test.each([
    [404, () => 404],
    [500, () => Promise.reject(new Error('the route failed'))],
  ])('a %i releases', async (status, route) => {
    const { url, settled } = await start({ route });
    expect((await fetch(url)).status).toBe(status);
    expect(await settled()).toBe('released');
  });

  test('a denial has its status, unless the app answers it', async () => {
    const before = { decide: () => decision({ reason: 'limit_exceeded', message: 'none left', httpStatus: 402 }) };
    const plain = await start({ before });
    const response = await fetch(plain.url);
    expect([response.status, await response.json()]).toEqual([402, { reason: 'limit_exceeded', message: 'none left' }]);
    const own = await start({ before, options: { onDenied: (_, __, reply) => reply.status(404).send() } });
    expect((await fetch(own.url)).status).toBe(404);
    expect([...plain.route.mock.calls, ...own.route.mock.calls]).toEqual([]);
  });

  test.each([() => ({ ...CHECK, tennant: 'a' }), () => Promise.reject()])(
    'a check that fails does not reach the route: %#',
    async (check) => {
      const { url, route } = await start({ check });
      expect((await fetch(url)).status).toBe(500);
      expect(route).not.toHaveBeenCalled();
    },
  );

  test('when the caller leaves before the route, it does not run', async () => {
    const held = gate();
    const { seen, route, settled, hangUp } = await start({ before: { decide: held.wait } });
    await hangUp(() => seen.decide.length > 0);
    held.open();
    expect(await settled()).toBe('released');
    expect(route).not.toHaveBeenCalled();
  });

  test.each([
    [200, 'consumed'],
    [500, 'released'],
  ])('when the caller leaves during the route, its %i means %s', async (status, outcome) => {
    const held = gate();
    const { route, settled, hangUp } = await start({ route: vi.fn(() => held.wait().then(() => status)) });
    await hangUp(() => route.mock.calls.length > 0);
    held.open();
    expect(await settled()).toBe(outcome);
  });
});
