import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import { type Handler, Hono } from 'hono';
import type { Calls } from '../calls.js';
import type { Method } from '../method.js';
import { bearerToken } from '../token.js';
import { type Address, isLocal } from './address.js';
import { parseJson, readBody } from './http-body.js';
import { notFound, onlyAllow, refuse, requireJson, requireLoopbackHost, requireOwnOrigin } from './http-guards.js';
import { type Listener, type ListenerOptions, listen, type Tls, type Webhook } from './listener.js';
import { probeRoutes } from './probes.js';

const TOO_LARGE = { code: 'resource_exhausted', message: 'the request is larger than 1 MiB' } as const;

export async function listenHttp(address: Address, options: ListenerOptions): Promise<Listener> {
  const { methods, calls, observer, tls } = options;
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
    if (method.httpPath) app.post(method.httpPath, requireJson, methodHandler(method, calls)).all(onlyAllow('POST'));
  }
  app.notFound(notFound);
  app.onError((thrown, c) => refuse(c, calls.explain(thrown, 'http')));

  const server = serverOf(getRequestListener(app.fetch, { overrideGlobalObjects: false }), tls);
  return listen(server, address, observer);
}

function methodHandler(method: Method, calls: Calls): Handler<{ Bindings: HttpBindings }> {
  return async (c) => {
    const body = await readBody(c.env.incoming);
    if (!body) return refuse(c, TOO_LARGE, 413);
    return new Promise<Response>((resolve) =>
      calls.run(method, {
        token: bearerToken(c.req.header('authorization')),
        read: () => method.request.fromJson(parseJson(body)),
        answer: (response) => resolve(c.json(method.response.toJson(response))),
        fail: (error) => resolve(refuse(c, error)),
      }),
    );
  };
}

function webhookHandler(webhook: Webhook, calls: Calls): Handler<{ Bindings: HttpBindings }> {
  return async (c) => {
    const body = await readBody(c.env.incoming);
    if (!body) return refuse(c, TOO_LARGE, 413);
    const method = { snakeName: 'webhook', call: () => webhook(body, c.req.header('stripe-signature') ?? '') };
    return new Promise<Response>((resolve) =>
      calls.run(method, {
        token: undefined,
        read: () => body,
        answer: (result) => resolve(c.json({ result })),
        fail: (error) => resolve(refuse(c, error)),
      }),
    );
  };
}

function serverOf(handle: RequestListener, tls: Tls | undefined): Server {
  if (!tls) return createServer(handle);
  const { cert, key, clientCa } = tls;
  return createSecureServer({ cert, key, ca: clientCa, requestCert: Boolean(clientCa) }, handle);
}
