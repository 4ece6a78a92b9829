import type {
  Consumption,
  Decision,
  Entitlements,
  Filter,
  Permit,
  Refunded,
  Released,
  SqlCondition,
} from './answers.js';
import { decideEach } from './batch.js';
import { TollgateError } from './errors.js';
import { decideInOutage } from './fallbacks.js';
import { runGuarded } from './guard.js';
import { keyed } from './keys.js';
import type { CallOptions, TollgateOptions } from './options.js';
import type {
  ConsumeRequest,
  DecideRequest,
  EntitlementsRequest,
  FilterRequest,
  RefundRequest,
  ReleaseRequest,
  SqlOptions,
} from './requests.js';
import { positive, type Settings, settingsOf } from './settings.js';
import { Channel } from './transport/channel.js';
import * as answers from './wire/read-answers.js';
import type { MethodName } from './wire/write-call.js';

/** A client of one sidecar. Make one for the whole process: it connects at the first call, and again when it must. */
export class Tollgate {
  // Truly private, so that logging a client does not print its token.
  readonly #settings: Settings;
  readonly #channel: Channel;

  constructor(options: TollgateOptions = {}) {
    this.#settings = settingsOf(options);
    this.#channel = new Channel(this.#settings);
  }

  /** Checks account state, roles, rules, plan and quota. A denial is an answer, not an error. */
  async decide(request: DecideRequest, options?: CallOptions): Promise<Decision> {
    try {
      return answers.readDecision(await this.#call('decide', request, options));
    } catch (error) {
      return decideInOutage(error, this.#settings);
    }
  }

  /** Answers up to 1,000 checks, in order. A bad one fails alone. */
  async decideBatch(
    request: { readonly checks: readonly DecideRequest[] },
    options?: CallOptions,
  ): Promise<{ decisions: Decision[] }> {
    const decisions = await decideEach(request, (batch) =>
      this.#call('decideBatch', batch, options).then(answers.readDecisions, (error) => {
        if (batch.checks.length === 0 && error.code !== 'unreachable') throw error;
        return batch.checks.map(() => decideInOutage(error, this.#settings));
      }),
    );
    return { decisions };
  }

  /** Records usage. It rejects unless the sidecar has answered, whatever `onUnreachable` says. */
  async consume(request: ConsumeRequest, options?: CallOptions): Promise<Consumption> {
    return answers.readConsumption(await this.#count('consume', keyed(request), options));
  }

  /** Drops the reservation that `idempotencyKey` names. */
  async release(request: ReleaseRequest, options?: CallOptions): Promise<Released> {
    return answers.readReleased(await this.#call('release', request, options));
  }

  /** Gives usage back, down to 0. */
  async refund(request: RefundRequest, options?: CallOptions): Promise<Refunded> {
    return answers.readRefunded(await this.#count('refund', keyed(request), options));
  }

  /** Tells what a principal can do and what is left, for a user interface. */
  async getEntitlements(request: EntitlementsRequest, options?: CallOptions): Promise<Entitlements> {
    return answers.readEntitlements(await this.#call('getEntitlements', request, options));
  }

  /** Tells which rows a principal may act on. It rejects unless the sidecar has answered, whatever `onUnreachable` says. */
  filter(
    request: FilterRequest & { readonly sql: SqlOptions },
    options?: CallOptions,
  ): Promise<Filter & { sql: SqlCondition }>;
  filter(request: FilterRequest, options?: CallOptions): Promise<Filter & { sql?: SqlCondition }>;
  async filter(request: FilterRequest, options?: CallOptions): Promise<Filter & { sql?: SqlCondition }> {
    // Copied now, since the caller may change its request while the call is under way.
    const sql = request?.sql && { ...request.sql };
    return answers.readFilter(await this.#call('filter', request, options), sql);
  }

  /**
   * Reserves, runs the work, and then consumes, or releases if the work threw. A denial rejects with `DeniedError`.
   * Once the work has succeeded its result is always returned: usage that cannot be recorded goes to `onUnrecorded`.
   */
  guard<Result>(check: DecideRequest, work: (permit: Permit) => Result | PromiseLike<Result>): Promise<Result> {
    return runGuarded(this, this.#settings, check, work);
  }

  /** Refuses new calls, gives those under way `timeoutMs` at most, and disconnects. */
  close(): Promise<void> {
    return this.#channel.close();
  }

  #call(method: MethodName, request: unknown, options: CallOptions | undefined) {
    const timeoutMs = options?.timeoutMs;
    const allowedMs = timeoutMs === undefined ? this.#settings.timeoutMs : positive(timeoutMs, 'timeoutMs');
    return this.#channel.call(method, request, allowedMs);
  }

  #count(method: MethodName, request: ConsumeRequest | RefundRequest, options: CallOptions | undefined) {
    const { idempotencyKey } = request;
    return this.#call(method, request, options).catch((error: unknown) => {
      if (error instanceof TollgateError) error.idempotencyKey = String(idempotencyKey);
      throw error;
    });
  }
}
