import { startServer } from '../../api/server.js';
import { requireToken } from '../../api/token.js';
import { createTelemetry } from '../../telemetry/telemetry.js';
import { banner } from '../banner.js';
import { PolicyWatcher } from '../policy-watcher.js';
import { renewing } from '../read-tls.js';
import { openRuntime } from '../runtime.js';
import type { ServeFlags } from '../serve-flags.js';
import { serveSettings } from '../serve-settings.js';

const LAST_OUTPUT_MS = 1000;

export async function serve(flags: ServeFlags): Promise<void> {
  const settings = serveSettings(flags, process.env);
  const { stores, admin, envoy, tls, decisionToken } = settings;
  const { grpc, http, probes, maxInFlight, cacheSize, logLevel, decisionLog, decisionLogFile, decisionLogMask } = flags;
  const watcher = new PolicyWatcher(flags.policies);
  const policy = watcher.require();
  // From here on, so that a signal does not leave the embedded store half made.
  const stopSignal = nextStopSignal();
  process.on('SIGHUP', () => watcher.reload());

  const telemetry = createTelemetry({ logLevel, decisionLog, decisionLogFile, decisionLogMask });
  const warnOfTls = (cause: string) =>
    telemetry.warnSparingly('the TLS files are unusable; the last good ones stay in use', { cause });
  try {
    await telemetry.startTracing();
    const runtime = await openRuntime({ policy, telemetry, stores, admin, envoy, cacheSize });
    watcher.start(runtime.services, { isPolling: flags.watch });
    try {
      const { methods, searches = [] } = runtime;
      const server = await startServer({
        methods: decisionToken ? requireToken(methods, decisionToken) : methods,
        searches: decisionToken ? requireToken(searches, decisionToken) : searches,
        webhook: runtime.webhook,
        grpc,
        http,
        probes,
        tls: tls && renewing(tls, flags, warnOfTls),
        maxInFlight,
        observer: telemetry,
      });
      console.error(banner(runtime.services.rulebook.current, server, settings));

      telemetry.log.info({ signal: await stopSignal }, 'shutting down');
      await server.close(flags.shutdownTimeout);
    } finally {
      watcher.stop();
      await runtime.close();
    }
  } finally {
    await telemetry.close();
    // A reader of stdout that has stalled must not hold up the exit.
    setTimeout(() => process.exit(), LAST_OUTPUT_MS).unref();
  }
}

/** The listeners stay, so a second signal does nothing. Under npm, one Ctrl-C arrives twice. */
function nextStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}
