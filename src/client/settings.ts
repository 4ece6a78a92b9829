import type { TollgateError } from './errors.js';
import type { TollgateOptions } from './options.js';
import type { ConsumeRequest } from './requests.js';
import { endpointOf } from './transport/endpoint.js';

const OUTAGE_CHOICES = ['deny', 'allow', 'throw'];
/** The longest that a timer can wait. */
const MAX_SETTING = 2 ** 31 - 1;

export type Settings = ReturnType<typeof settingsOf>;

export function settingsOf({
  address = '127.0.0.1:7410',
  token,
  tls = false,
  // Longer than the sidecar waits for Redis, so that its degraded answer arrives in time.
  timeoutMs = 2000,
  onUnreachable = 'deny',
  maxPending = 10_000,
  recordTimeoutMs = 30_000,
  onUnrecorded = printUnrecorded,
  injectTrace,
  ...others
}: TollgateOptions) {
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new TypeError(`${unknown} is not an option of Tollgate`);
  if (!OUTAGE_CHOICES.includes(onUnreachable)) throw new TypeError('onUnreachable must be "deny", "allow" or "throw"');
  if (typeof onUnrecorded !== 'function') throw new TypeError('onUnrecorded must be a function');
  if (injectTrace !== undefined && typeof injectTrace !== 'function')
    throw new TypeError('injectTrace must be a function');
  return {
    endpoint: endpointOf(address, token, tls),
    timeoutMs: positive(timeoutMs, 'timeoutMs'),
    onUnreachable,
    maxPending: positive(maxPending, 'maxPending'),
    recordTimeoutMs: positive(recordTimeoutMs, 'recordTimeoutMs'),
    onUnrecorded,
    injectTrace,
  };
}

export function positive(value: number, name: string): number {
  if (typeof value === 'number' && value > 0 && value <= MAX_SETTING) return value;
  throw new TypeError(`${name} must be a number above 0, and at most ${MAX_SETTING}`);
}

export function printUnrecorded(request: ConsumeRequest, error: TollgateError): void {
  console.error(`tollgate: usage may not be recorded (${error.message}); consume ${JSON.stringify(request)}`);
}
