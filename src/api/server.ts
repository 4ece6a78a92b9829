import { setTimeout as sleep } from 'node:timers/promises';
import type { SearchMethod } from './authzen/search.js';
import { Calls, type Observer } from './calls.js';
import type { Address } from './listeners/address.js';
import { listenGrpc } from './listeners/grpc.js';
import { listenHttp } from './listeners/http.js';
import type { Listener, Tls, Webhook } from './listeners/listener.js';
import { listenProbes } from './listeners/probes.js';
import type { Method } from './method.js';

/** How long a connection may stay open once no call is running. A health watch never ends by itself. */
const LINGER_MS = 1000;

export interface ServerOptions {
  readonly methods: readonly Method[];
  readonly searches?: readonly SearchMethod[];
  readonly webhook?: Webhook;
  readonly grpc: Address;
  readonly http: Address;
  readonly probes?: Address;
  readonly tls?: Tls;
  readonly maxInFlight: number;
  readonly observer: Observer;
}

export interface ApiServer {
  /** As bound, so with the real port in place of 0. */
  readonly grpc: Address;
  readonly http: Address;
  readonly probes?: Address;
  /** Stops listening and lets running calls finish. What still runs at the deadline is cut off. */
  close(deadlineMs: number): Promise<void>;
}

export async function startServer(options: ServerOptions): Promise<ApiServer> {
  const { methods, searches, webhook, tls, observer } = options;
  const calls = new Calls(options.maxInFlight, observer);
  const listeners: Listener[] = [];
  let probes: Listener | undefined;

  const close = async (deadlineMs: number) => {
    await shutDown(listeners.splice(0), calls, deadlineMs);
    // Last, so that a process that is draining still counts as alive.
    void probes?.close();
    probes?.disconnect();
  };
  try {
    const grpc = await listenGrpc(options.grpc, { methods, calls, observer, tls });
    listeners.push(grpc);
    const http = await listenHttp(options.http, { webhook, methods, searches, calls, observer, tls });
    listeners.push(http);
    probes = options.probes && (await listenProbes(options.probes, observer, () => listeners.length > 0));
    return { grpc: grpc.address, http: http.address, probes: probes?.address, close };
  } catch (error) {
    await close(0);
    throw error;
  }
}

async function shutDown(listeners: readonly Listener[], calls: Calls, deadlineMs: number): Promise<void> {
  const closed = Promise.all(listeners.map((listener) => listener.close()));
  const drain = async () => {
    await calls.idle();
    await within(LINGER_MS, closed);
    // A request that was on its way may have arrived since.
    await calls.idle();
  };
  await within(deadlineMs, drain());
  for (const listener of listeners) listener.disconnect();
}

async function within(milliseconds: number, work: Promise<unknown>): Promise<void> {
  const timer = new AbortController();
  await Promise.race([work, sleep(milliseconds, undefined, { signal: timer.signal })]);
  timer.abort();
}
