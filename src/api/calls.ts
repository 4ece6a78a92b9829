import { EventEmitter, once } from 'node:events';
import { type CallError, toCallError } from './errors.js';
import type { Method } from './method.js';

/** How long a batch or a stream may keep other calls waiting. */
export const MAX_BUSY_MS = 10;

/** What the transports need of telemetry. */
export interface Observer {
  readonly log: { error(details: object, message: string): void };
  readonly metrics: {
    readonly contentType: string;
    render(): Promise<string>;
    observeRequest(method: string, code: string, seconds: number): void;
  };
}

/** A transport's side of one call. Exactly one of `answer` and `fail` ends it, unless `answer` throws. */
export interface Call {
  readonly token: string | undefined;
  read(): unknown;
  answer(response: unknown): void;
  fail(error: CallError): void;
}

/** Runs the calls of every transport: bounds their number, measures them and logs what went wrong. */
export class Calls {
  private inFlight = 0;
  private readonly events = new EventEmitter();

  constructor(
    private readonly maxInFlight: number,
    private readonly observer: Observer,
  ) {}

  run(method: Pick<Method, 'snakeName' | 'call'>, call: Call): void {
    const started = performance.now();
    const end = (error?: CallError) => {
      if (error) call.fail(error);
      this.observer.metrics.observeRequest(method.snakeName, error?.code ?? 'ok', (performance.now() - started) / 1000);
      if (--this.inFlight === 0) this.events.emit('idle');
    };
    const succeed = (response: unknown) => {
      call.answer(response);
      end();
    };
    const fail = (thrown: unknown) => end(this.explain(thrown, method.snakeName));

    if (++this.inFlight > this.maxInFlight) {
      end({ code: 'resource_exhausted', message: `more than ${this.maxInFlight} calls are in flight; try again` });
      return;
    }
    try {
      const response = method.call(call.read, call.token);
      if (response instanceof Promise) response.then(succeed).catch(fail);
      else succeed(response);
    } catch (thrown) {
      fail(thrown);
    }
  }

  /** What to tell the caller. A cause that is kept from them goes to the log. */
  explain(thrown: unknown, method: string): CallError {
    const error = toCallError(thrown);
    if (error.code === 'internal') this.observer.log.error({ err: thrown, method }, 'a call failed');
    return error;
  }

  async idle(): Promise<void> {
    if (this.inFlight > 0) await once(this.events, 'idle');
  }
}
