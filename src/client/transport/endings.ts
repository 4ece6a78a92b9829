// Tells an outage, which a retry may outlast, from a refusal, which must never be taken for one.
import type { IncomingHttpHeaders } from 'node:http2';
import { unescape as percentDecode } from 'node:querystring';
import { type ErrorCode, TollgateError } from '../errors.js';

const BY_GRPC_STATUS: Readonly<Record<string, ErrorCode>> = {
  0: 'unreachable',
  1: 'unreachable',
  3: 'invalid_argument',
  4: 'unreachable',
  7: 'permission_denied',
  8: 'resource_exhausted',
  12: 'unimplemented',
  14: 'unreachable',
  16: 'unauthenticated',
};

/** These come from a proxy on the way. */
const BY_HTTP_STATUS: Readonly<Record<string, ErrorCode>> = {
  401: 'unauthenticated',
  403: 'permission_denied',
  404: 'unimplemented',
  502: 'unreachable',
  503: 'unreachable',
  504: 'unreachable',
};

/** Node's codes for a handshake that either side turned down. */
const TLS_REFUSAL = /^ERR_(SSL|TLS)_|CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$/;

/** How the stream ends, if these headers or trailers say that it does. */
export function endingIn(headers: IncomingHttpHeaders): TollgateError | undefined {
  const { ':status': http = 200, 'grpc-status': grpc, 'grpc-message': details = '' } = headers;
  if (grpc !== undefined) {
    const message = percentDecode(String(details)) || `the stream ended with gRPC status ${grpc}`;
    return new TollgateError(BY_GRPC_STATUS[String(grpc)] ?? 'internal', message);
  }
  if (http === 200) return undefined;
  return new TollgateError(BY_HTTP_STATUS[String(http)] ?? 'internal', `the stream got HTTP status ${http}`);
}

export function endingOf(error: Error): TollgateError {
  const { code = '', message } = (error.cause instanceof Error ? error.cause : error) as NodeJS.ErrnoException;
  if (TLS_REFUSAL.test(code)) return new TollgateError('unauthenticated', `TLS failed: ${message.trim()}`);
  return new TollgateError('unreachable', message || code);
}
