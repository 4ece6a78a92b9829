import { TollgateError } from '../errors.js';
import { Connection, type ConnectionEvents } from './connection.js';
import type { Endpoint } from './endpoint.js';

/** Short and constant: the sidecar is next door, and a refused connection costs it nothing. */
const REDIAL_MS = 50;

export interface Outage {
  readonly since: number;
  readonly cause: TollgateError;
}

/** Keeps a connection to the sidecar for as long as there are calls, and knows whether it is away. */
export class Link {
  /** From the first lost connection until the next answer. */
  outage: Outage | undefined;
  /** The newest, and those that still owe answers. */
  private readonly connections = new Set<Connection>();
  private newest: Connection | undefined;
  private dialledAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly events: ConnectionEvents,
  ) {}

  /** A connection that takes a frame now, if there is one. */
  writable(): Connection | undefined {
    if (this.newest?.isRetired !== false && performance.now() - this.dialledAt >= REDIAL_MS) this.dial();
    return this.newest?.hasRoom ? this.newest : undefined;
  }

  /** Ends the connections that have said nothing since this instant. */
  dropSilent(since: number): void {
    const cause = new TollgateError('unreachable', 'it is silent');
    for (const connection of this.connections) if (connection.heardAt <= since) connection.end(cause);
  }

  /** An attempt that hangs would keep the process alive. */
  stopDialling(): void {
    if (this.newest?.hasConnected === false) this.newest.end(new TollgateError('unreachable', 'it took no connection'));
  }

  close(): void {
    for (const connection of this.connections) connection.end(new TollgateError('closed', 'the client is closed'));
  }

  private dial(): void {
    this.dialledAt = performance.now();
    this.newest = new Connection(this.endpoint, {
      writable: this.events.writable,
      answer: (answer) => {
        this.outage = undefined;
        this.events.answer(answer);
      },
      end: (connection, cause) => {
        this.connections.delete(connection);
        if (connection === this.newest)
          this.outage =
            cause.code === 'unreachable' ? { since: this.outage?.since ?? performance.now(), cause } : undefined;
        this.events.end(connection, cause);
      },
    });
    this.connections.add(this.newest);
  }
}
