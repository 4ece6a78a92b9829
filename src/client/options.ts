import type { TollgateError } from './errors.js';
import type { ConsumeRequest } from './requests.js';

export interface TollgateOptions {
  /** `HOST:PORT`, `[IPV6]:PORT` or `unix:PATH`. The default is `127.0.0.1:7410`. */
  readonly address?: string | undefined;
  /** The sidecar's `TOLLGATE_DECISION_TOKEN`. */
  readonly token?: string | undefined;
  /** `true` trusts the system's authorities. */
  readonly tls?: boolean | TlsOptions | undefined;
  /** How long a call may take, with its retries. The default is 2,000. */
  readonly timeoutMs?: number | undefined;
  /** What a decision is when the sidecar does not answer in time. The default is `deny`. */
  readonly onUnreachable?: 'deny' | 'allow' | 'throw' | undefined;
  /** Past this many unanswered calls, a new one fails at once. The default is 10,000. */
  readonly maxPending?: number | undefined;
  /** How long the usage of guarded work is retried in the background. The default is 30,000. */
  readonly recordTimeoutMs?: number | undefined;
  /** Takes the usage of guarded work that could not be recorded. The default writes it to stderr. */
  readonly onUnrecorded?: ((request: ConsumeRequest, error: TollgateError) => unknown) | undefined;
  /**
   * Sets `traceparent` and `tracestate` as each call is made. With OpenTelemetry, it is
   * `(headers) => propagation.inject(context.active(), headers)`.
   */
  readonly injectTrace?: ((headers: Record<string, string>) => void) | undefined;
}

/** Certificates and keys are PEM. */
export interface TlsOptions {
  readonly ca?: string | Uint8Array | undefined;
  readonly cert?: string | Uint8Array | undefined;
  readonly key?: string | Uint8Array | undefined;
  /** The name in the sidecar's certificate, where that is not the host of `address`. */
  readonly servername?: string | undefined;
}

export interface CallOptions {
  /** In place of the client's. */
  readonly timeoutMs?: number | undefined;
}
