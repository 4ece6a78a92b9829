import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import { type Handler, Hono } from 'hono';
import { authzenRoutes } from '../authzen/routes.js';
import type { Calls } from '../calls.js';
import type { Method } from '../method.js';
import { type Address, isLocal } from './address.js';
import { parseJson } from './http-body.js';
import { runCall } from './http-call.js';
import { notFound, onlyAllow, refuse, requireJson, requireLoopbackHost, requireOwnOrigin } from './http-guards.js';
import { type Listener, type ListenerOptions, listen, type Tls, type Webhook } from './listener.js';
import { probeRoutes } from './probes.js';

export async function listenHttp(address: Address, options: ListenerOptions): Promise<Listener> {
  const { methods, searches = [], calls, observer, tls } = options;
  const app = new Hono<{ Bindings: HttpBindings }>();

  app.use(async (c, next) => {
    await next();
    if (!server.listening) c.header('connection', 'close');
  });
  // Before the guards: it comes through a proxy under a public name, and its signature is its proof.
  if (options.webhook) app.post('/v1/billing/webhook', webhookHandler(options.webhook, calls)).all(onlyAllow('POST'));
  // A browser cannot dial a Unix socket, whose clients send any host they like.
  if ('host' in address && isLocal(address)) app.use(requireLoopbackHost);
  app.use(requireOwnOrigin);

  app.route(
    '/',
    probeRoutes(observer, () => server.listening),
  );
  for (const method of methods) {
    if (method.httpPath) app.post(method.httpPath, requireJson(), methodHandler(method, calls)).all(onlyAllow('POST'));
    if (method.snakeName === 'decide_batch') app.route('/', authzenRoutes(method, searches, calls));
  }
  if (methods.some(({ service }) => service === 'tollgate.v1.AdminService')) {
    app.route('/', (await import('./console.js')).consoleRoutes());
  }
  app.notFound(notFound);
  app.onError((thrown, c) => refuse(c, calls.explain(thrown, 'http')));

  const server = serverOf(getRequestListener(app.fetch, { overrideGlobalObjects: false }), tls);
  return listen(server, address, observer);
}

function methodHandler(method: Method, calls: Calls): Handler<{ Bindings: HttpBindings }> {
  const format = {
    read: (body: Buffer) => method.request.fromJson(parseJson(body)),
    write: (response: unknown) => method.response.toJson(response),
  };
  return (c) => runCall(c, calls, method, format);
}

function webhookHandler(webhook: Webhook, calls: Calls): Handler<{ Bindings: HttpBindings }> {
  return (c) => {
    const call = (read: () => unknown) => webhook(read() as Buffer, c.req.header('stripe-signature') ?? '');
    return runCall(c, calls, { snakeName: 'webhook', call }, { read: (body) => body, write: (result) => ({ result }) });
  };
}

function serverOf(handle: RequestListener, tls: Tls | undefined): Server {
  if (!tls) return createServer(handle);
  const contextOf = ({ cert, key, clientCa }: Tls) => ({ cert, key, ca: clientCa });
  const server = createSecureServer({ ...contextOf(tls), requestCert: Boolean(tls.clientCa) }, handle);
  let current = tls;
  return server.prependListener('connection', () => {
    const latest = tls.latest?.() ?? tls;
    if (latest !== current) server.setSecureContext(contextOf(latest));
    current = latest;
  });
}
