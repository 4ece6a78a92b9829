import { createServer, type Server } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import type { Observer } from '../calls.js';
import type { Address } from './address.js';
import { notFound, onlyAllow, refuse } from './http-guards.js';
import { type Listener, listen } from './listener.js';

const STOPPING = { code: 'unavailable', message: 'the server is shutting down' } as const;

/** Readiness counts for the app's whole pod, so no store has a say in it. */
export function probeRoutes({ metrics }: Observer, isReady: () => boolean): Hono {
  const app = new Hono();
  app.get('/healthz', (c) => c.json({ status: 'ok' })).all(onlyAllow('GET'));
  app.get('/readyz', (c) => (isReady() ? c.json({ status: 'ok' }) : refuse(c, STOPPING))).all(onlyAllow('GET'));
  app
    .get('/metrics', async (c) => c.body(await metrics.render(), 200, { 'content-type': metrics.contentType }))
    .all(onlyAllow('GET'));
  return app;
}

/** For the kubelet and Prometheus, which can reach neither loopback nor mutual TLS. It answers no call. */
export function listenProbes(address: Address, observer: Observer, isReady: () => boolean): Promise<Listener> {
  const app = probeRoutes(observer, isReady).notFound(notFound);
  const server: Server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  return listen(server, address, observer);
}
