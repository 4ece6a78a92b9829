import type { Settings } from './settings.js';

/** What W3C Trace Context asks everyone to pass on. */
const MAX_HEADER_LENGTH = 512;

export interface Trace {
  readonly traceparent: string | undefined;
  readonly tracestate: string | undefined;
}

/** The trace that the app is in at this moment. A fault in its tracing never fails a call. */
export function currentTrace({ injectTrace }: Settings): Trace | undefined {
  if (!injectTrace) return undefined;
  const headers: Record<string, string> = {};
  try {
    injectTrace(headers);
  } catch {
    return undefined;
  }
  return { traceparent: fitting(headers.traceparent), tracestate: fitting(headers.tracestate) };
}

const fitting = (value: unknown) =>
  typeof value === 'string' && value.length <= MAX_HEADER_LENGTH ? value : undefined;
