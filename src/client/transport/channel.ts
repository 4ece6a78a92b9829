import type { ExchangeAnswer } from '../../generated/tollgate/v1/decision.js';
import { type ErrorCode, TollgateError } from '../errors.js';
import type { Settings } from '../settings.js';
import { currentTrace } from '../trace.js';
import { MAX_FRAME_BYTES, MAX_FRAME_CALLS } from '../wire/limits.js';
import { type MethodName, writeCall } from '../wire/write-call.js';
import type { Connection } from './connection.js';
import { frameOf } from './frames.js';
import { Link } from './link.js';

/** One timer looks after all deadlines and retries, this often. */
const PATROL_MS = 20;
const MAX_PENDING_BYTES = 64 * 1024 * 1024;
/** Ids start over while they are still small integers to V8. */
const ID_MASK = 2 ** 30 - 1;
const MAX_RETRY_PAUSE_MS = 1000;
const PASSING_FAULTS: readonly ErrorCode[] = ['unavailable', 'resource_exhausted'];
/** These use all their time to get through. The others are questions that a user is waiting for. */
const PERSISTENT: readonly MethodName[] = ['consume', 'release', 'refund'];

interface Call {
  readonly id: number;
  readonly method: MethodName;
  /** Every try sends the same bytes, and so the same idempotency key. */
  readonly bytes: Uint8Array;
  readonly startedAt: number;
  timeoutMs: number;
  sentOn: Connection | undefined;
  /** What the sidecar said to the last try, and when to make the next. */
  setback: { readonly error: TollgateError; retryAt: number } | undefined;
  resolve(answer: ExchangeAnswer): void;
  reject(error: TollgateError): void;
}

/** Takes each call to an answer or an error within its time, over as many connections as that needs. */
export class Channel {
  private readonly link: Link;
  private readonly pending = new Map<number, Call>();
  private pendingBytes = 0;
  private unsent: Call[] = [];
  private lastId = 0;
  private isFlushPlanned = false;
  private timer: NodeJS.Timeout | undefined;
  private closed: Promise<void> | undefined;
  private onIdle: (() => void) | undefined;

  constructor(private readonly settings: Settings) {
    this.link = new Link(settings.endpoint, {
      writable: this.flush,
      answer: (answer) => this.receive(answer),
      end: (connection, cause) => this.recover(connection, cause),
    });
  }

  call(method: MethodName, request: unknown, timeoutMs: number): Promise<ExchangeAnswer> {
    return new Promise((resolve, reject) => {
      if (this.closed !== undefined) throw new TollgateError('closed', 'the client is closed');
      const id = (this.lastId + 1) & ID_MASK;
      this.lastId = id;
      const bytes = writeCall(id, method, request, currentTrace(this.settings));
      if (this.pending.size >= this.settings.maxPending || this.pendingBytes + bytes.length > MAX_PENDING_BYTES)
        throw this.link.outage
          ? this.unreachable()
          : new TollgateError('resource_exhausted', 'too many calls are waiting for the sidecar');

      const startedAt = performance.now();
      const call = { id, method, bytes, startedAt, timeoutMs, sentOn: undefined, setback: undefined, resolve, reject };
      this.pending.set(id, call);
      this.pendingBytes += bytes.length;
      this.enqueue(call);
      // After a stall of this process, the answers that have arrived are read before any deadline is judged.
      this.timer ??= setInterval(() => setImmediate(this.patrol), PATROL_MS);
    });
  }

  close(): Promise<void> {
    this.closed ??= new Promise<void>((resolve) => {
      this.onIdle = resolve;
      const latest = performance.now() + this.settings.timeoutMs;
      for (const call of this.pending.values()) call.timeoutMs = Math.min(call.timeoutMs, latest - call.startedAt);
      if (!this.timer) resolve();
    }).then(() => this.link.close());
    return this.closed;
  }

  private enqueue(call: Call): void {
    call.sentOn = undefined;
    this.unsent.push(call);
    if (this.isFlushPlanned) return;
    this.isFlushPlanned = true;
    process.nextTick(this.flush);
  }

  private readonly flush = (): void => {
    this.isFlushPlanned = false;
    while (this.unsent.length > 0) {
      const connection = this.link.writable();
      if (!connection) return;
      const parts: Uint8Array[] = [];
      let length = 0;
      for (const call of this.unsent) {
        if (parts.length === MAX_FRAME_CALLS || length + call.bytes.length > MAX_FRAME_BYTES) break;
        call.sentOn = connection;
        parts.push(call.bytes);
        length += call.bytes.length;
      }
      this.unsent = this.unsent.slice(parts.length);
      connection.write(frameOf(parts, length));
    }
  };

  private receive(answer: ExchangeAnswer): void {
    const call = this.pending.get(answer.id);
    if (!call) return;
    if (!answer.error) {
      this.take(call).resolve(answer);
      return;
    }
    const error = new TollgateError(answer.error.code as ErrorCode, answer.error.message);
    if (PERSISTENT.includes(call.method) && PASSING_FAULTS.includes(error.code)) {
      const now = performance.now();
      call.sentOn = undefined;
      // Pausing for as long as the call has taken so far doubles the pause each time.
      call.setback = { error, retryAt: now + Math.min(now - call.startedAt, MAX_RETRY_PAUSE_MS) };
    } else this.take(call).reject(error);
  }

  /** What was unanswered may have taken effect. It is safe to send again, since whatever counts has a key. */
  private recover(connection: Connection, cause: TollgateError): void {
    const awayMs = performance.now() - (this.link.outage?.since ?? Number.POSITIVE_INFINITY);
    for (const call of this.pending.values()) {
      const wasSent = call.sentOn === connection;
      if (!wasSent && (call.sentOn || connection.hasConnected)) continue;
      if (cause.code !== 'unreachable') this.take(call).reject(new TollgateError(cause.code, cause.message));
      else if (wasSent) this.enqueue(call);
      // This is no longer a restart, so a question does not wait for the sidecar.
      else if (awayMs > call.timeoutMs && !PERSISTENT.includes(call.method)) this.take(call).reject(this.unreachable());
    }
    this.forgetEnded();
  }

  private readonly patrol = (): void => {
    const now = performance.now();
    let hasWaitedInVain = false;
    for (const call of this.pending.values()) {
      const { setback } = call;
      if (now - call.startedAt >= call.timeoutMs) {
        hasWaitedInVain ||= call.timeoutMs >= this.settings.timeoutMs;
        this.take(call).reject(setback?.error ?? this.unreachable());
      } else if (setback && now >= setback.retryAt) {
        setback.retryAt = Number.POSITIVE_INFINITY;
        this.enqueue(call);
      }
    }
    this.forgetEnded();
    // A connection can die without a word, and then only a new one gets through.
    if (hasWaitedInVain) this.link.dropSilent(now - this.settings.timeoutMs);
    this.flush();

    if (this.pending.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
    this.link.stopDialling();
    this.onIdle?.();
  };

  private take(call: Call): Call {
    this.pending.delete(call.id);
    this.pendingBytes -= call.bytes.length;
    return call;
  }

  private forgetEnded(): void {
    this.unsent = this.unsent.filter(({ id }) => this.pending.has(id));
  }

  private unreachable(): TollgateError {
    const why = this.link.outage?.cause.message ?? 'the time ran out';
    return new TollgateError('unreachable', `no answer from ${this.settings.endpoint.address}: ${why}`);
  }
}
