import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { bindMethods } from '../../src/api/method.js';
import { Tollgate } from '../../src/client/index.js';
import {
  ConsumeResponse,
  DecisionServiceDefinition,
  ReleaseResponse,
} from '../../src/generated/tollgate/v1/decision.js';
import { decision, startSmallServer } from '../api/small-server.js';
import { tempDir } from '../support/cleanup/at-exit.js';

export { SOON } from '../admin/support.js';

export const NOTES = 'examples/notes/policy';
export const ASKER = { principal: { id: 'u1', roles: ['editor'] }, tenant: 'demo' };
export const CHECK = { ...ASKER, action: 'notes.summarise' };

/** Its time-out is one that a busy machine does not reach. */
export function connect(address: string, options = {}) {
  const client = new Tollgate({ address, timeoutMs: 30_000, ...options });
  onTestFinished(() => client.close());
  return client;
}

/** A socket where nothing listens, until a test starts something there. */
export function vacantSocket() {
  const path = join(tempDir('client'), 'grpc.sock');
  return { address: `unix:${path}`, grpc: { path } };
}

const EMPTY = new Uint8Array();
const ANSWERS = {
  decide: () => decision({ allowed: true }),
  consume: () => ({ ...ConsumeResponse.decode(EMPTY), consumed: true }),
  release: () => ReleaseResponse.decode(EMPTY),
  refund: () => ({ duplicate: false, featureUsage: new Map(), degraded: false }),
};

/** The real listener around handlers that note each request, and run the test's hook before they answer. */
export async function startRecorder({ before = {}, wrap = (methods) => methods, ...options } = {}) {
  const seen = { decide: [], consume: [], release: [], refund: [] };
  const each = (make) => Object.fromEntries(Object.keys(ANSWERS).map((name) => [name, make(name)]));
  const methods = bindMethods(
    { ...DecisionServiceDefinition, methods: each((name) => DecisionServiceDefinition.methods[name]) },
    each((name) => async (request) => {
      seen[name].push(request);
      return (await before[name]?.(request)) ?? ANSWERS[name]();
    }),
  );
  const { server } = await startSmallServer({ methods: wrap(methods), maxInFlight: 10_000, ...options });
  return { server, seen, address: formatAddress(server.grpc) };
}

export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = () => resolve(undefined);
  });
  return { open, wait: () => opened };
}

export const never = () => new Promise(() => {});
