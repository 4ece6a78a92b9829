import { toCallError } from '../api/errors.js';
import { hasPath } from '../api/messages/descriptors.js';
import { callWithJson, type Method } from '../api/method.js';
import type { Backend, Session } from '../authoring/testing/run-test.js';
import type { Call } from '../authoring/testing/test-file.js';
import type { Policy } from '../policy/model.js';
import { quote } from '../policy/names.js';
import { isRecord } from '../policy/value-schemas.js';
import { ServiceError } from '../service/errors.js';
import { openSandbox, type SandboxOptions } from './runtime.js';

interface Service {
  readonly methods: readonly Method[];
  readonly adminToken: string;
  close(): Promise<void>;
}

export type PlannedCall = Pick<Call, 'method' | 'request'>;

/** The server's own methods in this process. The database takes seconds to start, so it does only if `calls` need it. */
export async function openLocalBackend(
  policy: Policy,
  calls: readonly PlannedCall[],
  onCall?: SandboxOptions['onCall'],
): Promise<Backend & { close(): Promise<void> }> {
  const sandbox = await openSandbox({ hasDatabase: calls.some((call) => needsStore(policy, call)), onCall });
  return { start: async (clock) => localSession(await sandbox.start(policy, clock)), close: () => sandbox.close() };
}

export function needsStore(policy: Policy, { method, request }: PlannedCall): boolean {
  if (method === 'filter') return false;
  if (!isRecord(request)) return true;
  if (method === 'decide_batch' && Array.isArray(request.checks))
    return request.checks.some((check) => needsStore(policy, { method: 'decide', request: check }));
  if (method !== 'decide' || typeof request.action !== 'string') return true;
  const action = policy.actions.get(request.action);
  return action !== undefined && (action.uses.length > 0 || action.requiresSubscription !== undefined);
}

function localSession(service: Service): Session {
  const methodNamed = (name: string) => {
    const method = service.methods.find(({ snakeName }) => snakeName === name);
    if (!method) throw new ServiceError('unimplemented', `there is no method ${quote(name)}`);
    return method;
  };
  return {
    call: async (name, request) => callWithJson(methodNamed(name), request, service.adminToken).catch(asCallError),
    canAnswer: (name, path) => hasPath(methodNamed(name).response.descriptor, path),
    close: () => service.close(),
  };
}

/** An internal error keeps its own message, since there is no server log to look in. */
function asCallError(thrown: unknown): never {
  const { code, message } = toCallError(thrown);
  throw code === 'internal' ? thrown : new ServiceError(code, message);
}
