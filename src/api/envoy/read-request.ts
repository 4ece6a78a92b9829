import { bearerToken } from '../token.js';
import type { CheckRequest, HttpRequest } from './messages.js';
import { Refusal } from './refusal.js';

/** Some servers do not tell `_` from `-` in a header's name. */
const METHOD_OVERRIDE = /^x[-_](http[-_]method([-_]override)?|method[-_]override)$/i;
/** PHP drops leading spaces from a parameter's name and turns dots into `_`; `_method[]` is a list of them. */
const METHOD_PARAMETER = /^ *[_.]method(\[|$)/i;

export function readHttp(read: () => unknown): HttpRequest {
  let request: CheckRequest;
  try {
    request = read() as CheckRequest;
  } catch {
    // Not an error of the call: a client can cause this, and `failure_mode_allow` would then let it in.
    throw new Refusal('malformed_request', 'the request cannot be read');
  }
  const http = request.attributes?.request?.http;
  if (!http?.method || !http.path) throw new Refusal('malformed_request', 'the check has no HTTP method and path');
  return http;
}

/** The path without its query, provided that the upstream cannot be talked into another method. */
export function readPath(http: HttpRequest): string {
  const [path = '', ...rest] = http.path.split('?');
  const parameters = [...new URLSearchParams(rest.join('?').replaceAll(';', '&'))];
  const overrides = [
    ...headerValues(http, METHOD_OVERRIDE),
    ...parameters.filter(([name]) => METHOD_PARAMETER.test(name)).map(([, value]) => value),
  ];
  if (overrides.some((method) => method.toUpperCase() !== http.method))
    throw new Refusal('method_override', 'send the request with the method that it stands for');
  return path;
}

/** Nothing when the call is anonymous. Other credentials are refused, since the upstream might believe them instead. */
export function readToken(http: HttpRequest): string | undefined {
  const values = headerValues(http, /^authorization$/i);
  if (values.length === 0) return undefined;
  const token = bearerToken(values[0]);
  // In `headers`, Envoy joins repeated ones with commas.
  if (values.length === 1 && token && !token.includes(',')) return token;
  throw new Refusal('invalid_token', 'send one Authorization header, as "Bearer TOKEN"');
}

function headerValues({ headers, headerMap }: HttpRequest, name: RegExp): string[] {
  return [...headers, ...(headerMap?.headers ?? [])]
    .filter(({ key }) => name.test(key))
    .map(({ value, rawValue }) => (rawValue?.length ? Buffer.from(rawValue).toString('latin1') : value));
}
