import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { type AddressInfo, connect, type Server, type Socket } from 'node:net';
import type { SearchMethod } from '../authzen/search.js';
import type { Calls, Observer } from '../calls.js';
import type { Method } from '../method.js';
import { type Address, formatAddress } from './address.js';

/** In PEM. With `clientCa`, a caller must show a certificate that it signed. */
export interface Tls {
  readonly cert: Buffer;
  readonly key: Buffer;
  readonly clientCa?: Buffer;
  /** What a new connection is to get. It is the same object until the files change. */
  readonly latest?: () => Tls;
}

/** Checks the signature of a post from Stripe, handles it, and says what became of it. */
export type Webhook = (body: Buffer, signature: string) => Promise<string>;

export interface ListenerOptions {
  readonly webhook?: Webhook;
  readonly methods: readonly Method[];
  readonly searches?: readonly SearchMethod[];
  readonly calls: Calls;
  readonly observer: Observer;
  readonly tls?: Tls;
}

export interface Listener {
  readonly address: Address;
  /** Takes no new connection, and resolves when the last one has ended. */
  close(): Promise<void>;
  /** Ends every connection now. */
  disconnect(): void;
}

export async function listen(server: Server, address: Address, { log }: Observer): Promise<Listener> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });

  await bind(server, address);
  // Such as running out of file descriptors, which must not end the calls that are running.
  server.on('error', (err) => log.error({ err }, 'could not accept a connection'));

  return {
    address: 'path' in address ? address : { host: address.host, port: (server.address() as AddressInfo).port },
    close: () => new Promise((resolve) => server.close(() => resolve())),
    disconnect() {
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function bind(server: Server, address: Address): Promise<void> {
  try {
    if ('path' in address && (await isStaleSocket(address.path))) rmSync(address.path);
    await once(server.listen(address), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'the address is in use' : message;
    throw new Error(`cannot listen on ${formatAddress(address)}: ${reason}`, { cause });
  }
}

/** A process that was killed leaves its socket file behind. */
async function isStaleSocket(path: string): Promise<boolean> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return false;
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}
