import { type Logger, pino } from 'pino';
import type { CallRecord } from './call-record.js';
import { LineSink, openOutput } from './line-sink.js';
import { type DecisionLogLevel, escapeControls, isNotable, toLogLine } from './log-line.js';
import { Mask } from './mask.js';
import { Metrics, type StoreName } from './metrics.js';
import { tracingSettings } from './tracing/settings.js';
import type { Tracing } from './tracing/tracing.js';

const REPEAT_WARNING_MS = 10_000;

export interface TelemetryOptions {
  readonly logLevel: string;
  readonly decisionLog: DecisionLogLevel;
  readonly decisionLogFile?: string;
  readonly decisionLogMask?: readonly string[];
}

export class Telemetry {
  readonly metrics = new Metrics();
  /** Whether a Decide's record is to carry its grounds. */
  readonly wantsGrounds: boolean;
  tracing?: Tracing;
  private readonly sink?: LineSink;
  private readonly mask?: Mask;
  private readonly warnedAt = new Map<string, number>();

  constructor(
    readonly log: Logger,
    private readonly options: Omit<TelemetryOptions, 'logLevel'>,
  ) {
    this.wantsGrounds = options.decisionLog === 'all';
    if (options.decisionLogMask?.length) this.mask = new Mask(options.decisionLogMask);
    if (options.decisionLog === 'none') return;
    this.sink = new LineSink(openOutput(options.decisionLogFile), (lines) => this.metrics.droppedLogLines.inc(lines));
  }

  /** Loads OpenTelemetry only if its standard variables ask for traces. */
  async startTracing(): Promise<void> {
    const settings = tracingSettings(process.env);
    if (!settings) return;
    const { openTracing } = await import('./tracing/tracing.js');
    this.tracing = await openTracing(settings, (message, cause) => this.warnSparingly(message, { cause }));
    this.log.info({ collector: settings.origin, protocol: settings.protocol }, 'tracing');
  }

  record(call: CallRecord): void {
    const level = this.options.decisionLog;
    this.metrics.count(call);
    this.tracing?.note(call);
    if (this.sink && (level === 'all' || isNotable(call)))
      this.sink.write(() => escapeControls(toLogLine(call, level, this.mask)));
  }

  storeFailed(store: StoreName, cause: string): void {
    this.metrics.storeErrors.inc({ store });
    this.warnSparingly(`${store} failed`, { cause });
  }

  /** For a fault that lasts. `message` must be a fixed text. */
  warnSparingly(message: string, details: object): void {
    const now = performance.now();
    if (now - (this.warnedAt.get(message) ?? -Infinity) < REPEAT_WARNING_MS) return;
    this.warnedAt.set(message, now);
    this.log.warn(details, message);
  }

  async close(): Promise<void> {
    await Promise.all([this.sink?.close(), this.tracing?.close()]);
  }
}

export function createTelemetry(options: TelemetryOptions): Telemetry {
  const format = { timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level: string) => ({ level }) } };
  const hooks = { streamWrite: escapeControls };
  const telemetry = new Telemetry(pino({ level: options.logLevel, hooks, ...format }, process.stderr), options);
  telemetry.metrics.includeProcess();
  return telemetry;
}
