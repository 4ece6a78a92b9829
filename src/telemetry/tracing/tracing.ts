// Only ever imported on demand, or for its types.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { DiagLogLevel, defaultTextMapGetter, diag, ROOT_CONTEXT, SpanKind, type Tracer } from '@opentelemetry/api';
import { setGlobalErrorHandler, W3CTraceContextPropagator } from '@opentelemetry/core';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { CallRecord } from '../call-record.js';
import { CallSpan } from './call-span.js';
import type { TracingSettings } from './settings.js';

const LAST_EXPORT_MS = 1000;
/** A span keeps the text until it is exported, and on a stream no limit on headers applies. */
const MAX_TRACESTATE_LENGTH = 8192;
const NOT_EXPORTED = 'spans could not be exported';

const EXPORTERS = {
  'http/protobuf': () => import('@opentelemetry/exporter-trace-otlp-proto'),
  'http/json': () => import('@opentelemetry/exporter-trace-otlp-http'),
};

/** How a call arrived, and the W3C Trace Context that it came with. */
export interface Origin {
  readonly system?: 'grpc' | 'http';
  readonly traceparent?: string;
  readonly tracestate?: string;
}

type Warn = (message: string, cause: string) => void;

export class Tracing {
  private readonly propagator = new W3CTraceContextPropagator();
  private readonly running = new AsyncLocalStorage<CallSpan | undefined>();
  private readonly tracer: Tracer;

  constructor(
    private readonly provider: BasicTracerProvider,
    private readonly warn: Warn,
  ) {
    this.tracer = provider.getTracer('tollgate');
  }

  /** Begins a call within its span, which the call must end. One that is not sampled gets none. */
  trace(method: string, { system, traceparent, tracestate = '' }: Origin, begin: (span?: CallSpan) => void): void {
    const headers = { traceparent, tracestate: tracestate.length > MAX_TRACESTATE_LENGTH ? '' : tracestate };
    const parent = this.propagator.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
    const attributes = { 'rpc.system.name': system, 'rpc.method': method };
    const span = this.tracer.startSpan(method, { kind: SpanKind.SERVER, attributes }, parent);
    const callSpan = span.isRecording() ? new CallSpan(span) : undefined;
    // Also without a span: on a stream, a call may begin in the context of the one before it.
    this.running.run(callSpan, begin, callSpan);
  }

  /** Adds what was decided to the span of the call that is running. */
  note(record: CallRecord): void {
    this.running.getStore()?.note(record);
  }

  /** Exports the spans that wait, unless the collector takes too long. */
  async close(): Promise<void> {
    this.running.disable();
    const late = sleep(LAST_EXPORT_MS, 'the collector did not answer before the shutdown', { ref: false });
    const failure = await Promise.race([this.provider.shutdown().catch(causeOf), late]);
    if (failure) this.warn(NOT_EXPORTED, failure);
  }
}

export async function openTracing({ protocol }: TracingSettings, warn: Warn): Promise<Tracing> {
  // The SDK is otherwise silent about a variable that it cannot use, and about spans that it drops.
  const report = (cause: string) => warn('OpenTelemetry reported a problem', cause);
  diag.setLogger(
    { error: report, warn: report, info: report, debug: report, verbose: report },
    { logLevel: DiagLogLevel.WARN, suppressOverrideMessage: true },
  );
  setGlobalErrorHandler((error) => warn(NOT_EXPORTED, causeOf(error)));

  const { OTLPTraceExporter } = await EXPORTERS[protocol]();
  const resource = defaultResource()
    .merge(resourceFromAttributes({ 'service.name': 'tollgate' }))
    .merge(detectResources({ detectors: [envDetector] }));
  const spanProcessors = [new BatchSpanProcessor(new OTLPTraceExporter())];
  return new Tracing(new BasicTracerProvider({ resource, spanProcessors }), warn);
}

/** A refused connection to a name with two addresses has a code, and no message. */
function causeOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  return message || String(code ?? error);
}
