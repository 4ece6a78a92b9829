import type { IncomingMessage } from 'node:http';
import type { Metadata } from '@grpc/grpc-js';
import type { Origin } from '../telemetry/tracing/tracing.js';
import type { PackedCall } from './messages/exchange.js';

/** What holds a call's trace context. A transport has it at hand anyway, so passing it costs nothing. */
export type Carrier = IncomingMessage | Metadata | PackedCall;

export function originOf(carrier: Carrier | undefined): Origin {
  if (!carrier) return {};
  if ('headers' in carrier) {
    const { traceparent, tracestate } = carrier.headers;
    return { system: 'http', traceparent: traceparent?.toString(), tracestate: tracestate?.toString() };
  }
  if ('get' in carrier)
    return {
      system: 'grpc',
      traceparent: carrier.get('traceparent').join(),
      tracestate: carrier.get('tracestate').join(),
    };
  return { system: 'grpc', traceparent: carrier.traceparent, tracestate: carrier.tracestate };
}
