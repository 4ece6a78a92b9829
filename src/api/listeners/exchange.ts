import type { ServerDuplexStream } from '@grpc/grpc-js';
import {
  DecisionServiceDefinition,
  type ExchangeAnswer,
  ExchangeResponse,
} from '../../generated/tollgate/v1/decision.js';
import { type Calls, MAX_BUSY_MS } from '../calls.js';
import { GRPC_STATUS, toCallError } from '../errors.js';
import { encodeBinary } from '../messages/codec.js';
import { describeMethod, fieldNamed } from '../messages/descriptors.js';
import { type PackedCall, splitCalls } from '../messages/exchange.js';
import type { Method } from '../method.js';

const SERVICE = DecisionServiceDefinition.fullName;
export const EXCHANGE_PATH = `/${SERVICE}/Exchange`;

/** With this many calls running, a stream is not read any further. */
const MAX_RUNNING = 1000;
/** These keep a message of answers far below the 4 MiB that clients take by default. */
const MAX_GATHERED = 200;
const LARGE_ANSWERS = ['decide_batch', 'get_entitlements', 'filter'];
/** How long after `closing` calls are still taken, since some were on their way. */
const CLOSING_MS = 250;

interface Route {
  readonly method: Method;
  /** Of the answer, in an ExchangeAnswer. */
  readonly key: string;
  readonly isLarge: boolean;
}

/** By the number of the request's field in an ExchangeCall. */
export type Routes = ReadonlyMap<number, Route>;

export function exchangeRoutes(methods: readonly Method[]): Routes {
  const call = fieldNamed(describeMethod(SERVICE, 'Exchange').input, 'calls')?.message;
  const routes = new Map<number, Route>();
  for (const method of methods) {
    const field = call && method.service === SERVICE ? fieldNamed(call, method.snakeName) : undefined;
    if (field) routes.set(field.number, { method, key: field.localName, isLarge: LARGE_ANSWERS.includes(field.name) });
  }
  return routes;
}

/** One stream of calls. It reads only as fast as it can answer, and as the caller takes the answers. */
export class Exchange {
  /** Read and not yet begun, the next one last. */
  private waiting: PackedCall[] = [];
  private gathered: ExchangeAnswer[] = [];
  private running = 0;
  private isReading = true;
  private isTurnPlanned = false;

  constructor(
    private readonly stream: ServerDuplexStream<Buffer, Buffer>,
    private readonly routes: Routes,
    private readonly calls: Calls,
    private readonly token: string | undefined,
  ) {
    stream.on('data', (bytes: Buffer) => this.receive(bytes));
    stream.on('drain', this.takeTurn);
    stream.on('end', () => this.stopReading());
  }

  close(): void {
    this.send({ answers: [], closing: true });
    setTimeout(() => this.stopReading(), CLOSING_MS).unref();
  }

  private stopReading(): void {
    this.isReading = false;
    this.planTurn(process.nextTick);
  }

  private receive(bytes: Buffer): void {
    if (!this.isReading) return;
    try {
      this.waiting = splitCalls(bytes, (field) => this.routes.has(field), this.calls.isTraced).reverse();
    } catch (thrown) {
      const { code, message } = toCallError(thrown);
      this.isReading = false;
      this.stream.emit('error', { code: GRPC_STATUS[code], details: message });
      return;
    }
    this.takeTurn();
  }

  /** Begins the calls that there is room for, and sends the answers that are ready. */
  private readonly takeTurn = (): void => {
    const { stream, waiting } = this;
    if (stream.destroyed) return;
    this.isTurnPlanned = true;
    const hasRoom = () => this.running < MAX_RUNNING && !stream.writableNeedDrain;
    const until = performance.now() + MAX_BUSY_MS;
    while (waiting.length > 0 && hasRoom() && performance.now() < until) this.begin(waiting.pop() as PackedCall);
    this.flush();
    this.isTurnPlanned = false;

    if (waiting.length > 0) {
      stream.pause();
      if (hasRoom()) this.planTurn(setImmediate);
    } else if (this.isReading) stream.resume();
    else if (this.running === 0) stream.end();
  };

  private planTurn(schedule: (turn: () => void) => unknown): void {
    if (this.isTurnPlanned) return;
    this.isTurnPlanned = true;
    schedule(this.takeTurn);
  }

  private begin(call: PackedCall): void {
    const { id, field, request } = call;
    const route = this.routes.get(field);
    this.running++;
    if (!route) {
      this.finish({ id, error: { code: 'unimplemented', message: 'the call has no request that this sidecar knows' } });
      return;
    }
    const { method, key, isLarge } = route;
    this.calls.run(method, {
      token: this.token,
      carrier: call,
      read: () => method.request.decode(request),
      answer: (response) => this.finish({ id, [key]: response }, isLarge),
      fail: (error) => this.finish({ id, error }),
    });
  }

  private finish(answer: ExchangeAnswer, isLarge = false): void {
    this.running--;
    if (this.gathered.push(answer) === MAX_GATHERED || isLarge) this.flush();
    this.planTurn(process.nextTick);
  }

  private flush(): void {
    const answers = this.gathered;
    if (answers.length === 0) return;
    this.gathered = [];
    this.send({ answers, closing: false });
  }

  private send(response: ExchangeResponse): void {
    if (!this.stream.writable) return;
    try {
      this.stream.write(encodeBinary(ExchangeResponse, response));
    } catch (thrown) {
      const { code, message } = this.calls.explain(thrown, 'exchange');
      this.stream.emit('error', { code: GRPC_STATUS[code], details: message });
    }
  }
}
