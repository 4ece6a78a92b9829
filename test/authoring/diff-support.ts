import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { callWithJson } from '../../src/api/method.js';
import { openRuntime } from '../../src/cli/runtime.js';
import type { Policy } from '../../src/policy/model.js';
import { Telemetry, type TelemetryOptions } from '../../src/telemetry/telemetry.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { Json } from '../support/grpc-client.js';
import { ADMIN_TOKEN } from '../support/sidecar.js';
import { freshStores, testClock } from '../support/tollgate.js';

export type Traffic = (
  call: (method: string, request: object) => Promise<Json>,
  clock: ReturnType<typeof testClock>,
) => Promise<unknown>;

/** Runs traffic through Tollgate on real stores, and gives the decision log that it wrote. */
export async function logOf(policy: Policy, traffic: Traffic, options: Partial<TelemetryOptions> = {}) {
  const file = join(tempDir('log'), 'decisions.jsonl');
  const telemetry = new Telemetry(pino({ level: 'silent' }), { decisionLog: 'all', decisionLogFile: file, ...options });
  const clock = testClock();
  const runtime = await openRuntime({
    policy,
    telemetry,
    clock,
    stores: await freshStores(),
    admin: { token: ADMIN_TOKEN },
  });
  try {
    await traffic(async (name, request) => {
      const method = runtime.methods.find(({ snakeName }) => snakeName === name);
      if (!method) throw new Error(`there is no method ${name}`);
      return callWithJson(method, JSON.parse(JSON.stringify(request)), ADMIN_TOKEN);
    }, clock);
  } finally {
    await runtime.close();
    await telemetry.close();
  }
  const text = readFileSync(file, 'utf8');
  const lines: Json[] = text.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  return { file, text, lines };
}
