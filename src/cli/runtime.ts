import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { type SearchMethod, searchMethods } from '../api/authzen/search.js';
import type { JwtSettings } from '../api/envoy/verify-token.js';
import { createMethods } from '../api/handlers/methods.js';
import type { Webhook } from '../api/listeners/listener.js';
import type { Method } from '../api/method.js';
import type { Policy } from '../policy/model.js';
import { startJobs } from '../service/background/jobs.js';
import type { NotifyTarget } from '../service/background/notifier.js';
import { type BillingOptions, openBilling } from '../service/billing/billing.js';
import { receiveEvent } from '../service/billing/webhook.js';
import { type Services, startServices } from '../service/services.js';
import { openScratch, scratchWithoutDatabase } from '../store/embedded/scratch.js';
import { openStores, type StoreOptions } from '../store/open.js';
import type { CallRecord } from '../telemetry/call-record.js';
import { Telemetry } from '../telemetry/telemetry.js';

const DEFAULT_CACHE_SIZE = 100_000;

export interface RuntimeOptions {
  readonly policy: Policy;
  readonly telemetry: Telemetry;
  readonly stores: StoreOptions;
  readonly cacheSize?: number;
  readonly clock?: () => number;
  readonly admin?: { readonly token: string; readonly notify?: NotifyTarget; readonly billing?: BillingOptions };
  readonly envoy?: JwtSettings;
}

/** All of Tollgate but its listeners. */
export interface Runtime {
  readonly services: Services;
  readonly methods: Method[];
  readonly searches?: SearchMethod[];
  readonly webhook?: Webhook;
  close(): Promise<void>;
}

export async function openRuntime(options: RuntimeOptions): Promise<Runtime> {
  const { policy, telemetry, admin, cacheSize = DEFAULT_CACHE_SIZE, clock = Date.now } = options;
  const stores = await openStores(options.stores, telemetry, options.clock);
  try {
    const billing = admin?.billing && (await openBilling(admin.billing));
    const services = await startServices({ policy, cacheSize, clock, stores, telemetry, billing });
    const methods = await createMethods(services, admin?.token);
    if (options.envoy) {
      const { envoyCheck } = await import('../api/envoy/check.js');
      methods.push(await envoyCheck(services, options.envoy));
    }
    const jobs = startJobs(services, {
      isAdmin: !!admin,
      notify: admin?.notify,
      retentionDays: options.stores.retentionDays,
    });
    const webhook: Webhook | undefined = admin && ((body, signature) => receiveEvent(services, body, signature));
    const searches = searchMethods(services);
    return { services, methods, searches, webhook, close: () => jobs.stop().finally(() => stores.close()) };
  } catch (error) {
    await stores.close();
    throw error;
  }
}

export interface Sandbox {
  /** A runtime on empty stores, with no background work. One is open at a time. */
  start(policy: Policy, clock: () => number): Promise<Runtime & { adminToken: string }>;
  close(): Promise<void>;
}

export interface SandboxOptions {
  /** Without its database a sandbox opens at once, but can decide only actions that need no store. */
  readonly hasDatabase?: boolean;
  /** Hears of each answered call, as the decision log would. */
  readonly onCall?: (call: CallRecord) => void;
}

class SandboxTelemetry extends Telemetry {
  constructor(private readonly onCall: SandboxOptions['onCall']) {
    super(pino({ level: 'silent' }), { decisionLog: 'none' });
  }

  override record(call: CallRecord): void {
    this.onCall?.(call);
  }
}

export async function openSandbox({ hasDatabase = true, onCall }: SandboxOptions = {}): Promise<Sandbox> {
  const telemetry = new SandboxTelemetry(onCall);
  const scratch = hasDatabase ? await openScratch(telemetry) : scratchWithoutDatabase(telemetry);
  const adminToken = randomUUID();
  return {
    async start(policy, clock) {
      const stores = await scratch.fresh();
      const services = await startServices({ policy, cacheSize: DEFAULT_CACHE_SIZE, clock, stores, telemetry });
      return { services, methods: await createMethods(services, adminToken), adminToken, close: () => stores.close() };
    },
    close: () => scratch.close(),
  };
}
