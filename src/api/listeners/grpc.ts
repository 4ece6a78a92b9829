import { createServer } from 'node:net';
import { type handleUnaryCall, type Metadata, Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import type { Calls } from '../calls.js';
import { GRPC_STATUS } from '../errors.js';
import { MAX_REQUEST_BYTES } from '../messages/limits.js';
import type { Method } from '../method.js';
import { bearerToken } from '../token.js';
import type { Address } from './address.js';
import { EXCHANGE_PATH, Exchange, exchangeRoutes } from './exchange.js';
import { type Listener, type ListenerOptions, listen, type Tls } from './listener.js';
import { reflectionOf } from './reflection.js';

/** The message travels in a header, and clients drop the connection when headers grow past 8 KiB. */
const MAX_MESSAGE_BYTES = 2000;

export async function listenGrpc(address: Address, options: ListenerOptions): Promise<Listener> {
  const { methods, calls, observer, tls } = options;
  const server = new Server({ 'grpc.enable_channelz': 0, 'grpc.max_receive_message_length': MAX_REQUEST_BYTES });
  for (const method of methods) {
    // Bytes pass through, because grpc-js would decode before authentication and call a bad request `internal`.
    server.register(`/${method.service}/${method.name}`, unaryHandler(method, calls), asIs, asIs, 'unary');
  }

  const routes = exchangeRoutes(methods);
  const exchanges = new Set<Exchange>();
  const openExchange = (stream: ServerDuplexStream<Buffer, Buffer>) => {
    const exchange = new Exchange(stream, routes, calls, tokenOf(stream.metadata));
    exchanges.add(exchange);
    stream.once('close', () => exchanges.delete(exchange));
  };
  server.register(EXCHANGE_PATH, openExchange, asIs, asIs, 'bidi');

  const services = [...new Set(methods.map(({ service }) => service))];
  reflectionOf(methods).addToServer(server);
  const health = new HealthImplementation();
  health.addToServer(server);
  const report = (status: 'SERVING' | 'NOT_SERVING') => {
    for (const service of ['', ...services]) health.setStatus(service, status);
  };
  report('SERVING');

  // The sockets are ours, since without channelz grpc-js cannot close them by force.
  const injectors = new Map<Tls | undefined, ReturnType<Server['createConnectionInjector']>>();
  const currentInjector = () => {
    const latest = tls?.latest?.() ?? tls;
    const injector = injectors.get(latest) ?? server.createConnectionInjector(credentialsOf(latest));
    injectors.set(latest, injector);
    return injector;
  };
  // Now, so that credentials which it rejects stop the start.
  currentInjector();
  const sockets = createServer({ noDelay: true }, (socket) => currentInjector().injectConnection(socket));
  const listener = await listen(sockets, address, observer);
  return {
    ...listener,
    close() {
      report('NOT_SERVING');
      for (const exchange of exchanges) exchange.close();
      for (const injector of injectors.values()) injector.destroy();
      return listener.close();
    },
  };
}

function unaryHandler(method: Method, calls: Calls): handleUnaryCall<Buffer, Buffer> {
  return ({ request, metadata }, respond) =>
    calls.run(method, {
      token: method.needsToken ? tokenOf(metadata) : undefined,
      carrier: metadata,
      read: () => method.request.decode(request),
      answer: (response) => respond(null, method.response.encode(response)),
      fail: ({ code, message }) => respond({ code: GRPC_STATUS[code], details: fitForHeader(message) }),
    });
}

const asIs = (bytes: Buffer) => bytes;

const tokenOf = (metadata: Metadata) => bearerToken(metadata.get('authorization')[0]?.toString());

/** The trip through UTF-8 also replaces lone surrogates, on which grpc-js would throw. */
const fitForHeader = (message: string) => Buffer.from(message).toString('utf8', 0, MAX_MESSAGE_BYTES);

function credentialsOf(tls: Tls | undefined): ServerCredentials {
  if (!tls) return ServerCredentials.createInsecure();
  const { cert, key, clientCa } = tls;
  return ServerCredentials.createSsl(clientCa ?? null, [{ cert_chain: cert, private_key: key }], Boolean(clientCa));
}
