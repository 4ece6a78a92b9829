import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { type ExchangeAnswer, ExchangeResponse } from '../../generated/tollgate/v1/decision.js';
import { TollgateError } from '../errors.js';
import { endingIn, endingOf } from './endings.js';
import type { Endpoint } from './endpoint.js';
import { FrameReader } from './frames.js';

export interface ConnectionEvents {
  writable(): void;
  answer(answer: ExchangeAnswer): void;
  /** No more answers come. The code is `unreachable` where another connection may do better. */
  end(connection: Connection, cause: TollgateError): void;
}

/**
 * One connection with one Exchange stream. It is on node:http2 because grpc-js keeps the process alive for as long as
 * a stream is open, and adds its own queues and backoff to every message.
 */
export class Connection {
  /** When the sidecar was last heard, or else when it was dialled. */
  heardAt = performance.now();
  hasConnected = false;
  /** It takes no more calls, though it may still answer some. */
  isRetired = false;
  private hasEnded = false;
  private ending: TollgateError | undefined;
  private readonly session: ClientHttp2Session;
  private readonly stream: ClientHttp2Stream;
  private readonly frames = new FrameReader((message) => this.receive(message));

  constructor(
    endpoint: Endpoint,
    private readonly events: ConnectionEvents,
  ) {
    const fail = (error: Error) => this.end(this.ending ?? endingOf(error));
    const finish = () => fail(new Error('the connection was closed'));
    this.session = endpoint.connect().on('error', fail);
    // The channel's timer keeps the process alive, and only while there are calls.
    this.session.unref();
    this.session.on('goaway', () => this.retire());
    this.session.on('connect', () => {
      this.hasConnected = true;
      events.writable();
    });

    this.stream = this.session.request(endpoint.headers).on('error', fail).on('close', finish);
    this.stream.on('data', (chunk: Buffer) => this.read(chunk)).on('drain', events.writable);
    this.stream.on('response', (headers) => {
      const ending = endingIn(headers);
      if (ending) this.end(ending);
    });
    this.stream.on('trailers', (trailers) => {
      this.ending = endingIn(trailers);
      this.retire();
    });
    // A socket that breaks also ends the stream, and its error follows.
    this.stream.on('end', () => setImmediate(finish));
  }

  get hasRoom(): boolean {
    return this.hasConnected && !this.isRetired && !this.stream.writableNeedDrain;
  }

  write(frame: Buffer): void {
    this.stream.write(frame);
  }

  end(cause: TollgateError): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.isRetired = true;
    this.session.destroy();
    this.events.end(this, cause);
  }

  /** Ending this half of the stream lets the sidecar stop as soon as it has answered. */
  private retire(): void {
    this.isRetired = true;
    this.stream.end();
  }

  private read(chunk: Buffer): void {
    if (this.hasEnded) return;
    this.heardAt = performance.now();
    try {
      this.frames.push(chunk);
    } catch (thrown) {
      this.end(new TollgateError('internal', `the sidecar's answer could not be read: ${thrown}`));
    }
  }

  private receive(message: Buffer): void {
    const { answers, closing } = ExchangeResponse.decode(message);
    if (closing) this.retire();
    for (const answer of answers) this.events.answer(answer);
  }
}
