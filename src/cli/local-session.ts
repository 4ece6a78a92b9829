import { toCallError } from '../api/errors.js';
import { hasPath } from '../api/messages/descriptors.js';
import { callWithJson, type Method } from '../api/method.js';
import type { Session } from '../authoring/testing/run-test.js';
import { quote } from '../policy/names.js';
import { ServiceError } from '../service/errors.js';

interface Service {
  readonly methods: readonly Method[];
  readonly adminToken: string;
  close(): Promise<void>;
}

/** Lets a test call the server's own methods without a transport. */
export function localSession(service: Service): Session {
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
  const error = toCallError(thrown);
  throw error.code === 'internal' ? thrown : error;
}
