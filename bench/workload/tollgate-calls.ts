import assert from 'node:assert/strict';
import { readJson } from '../../src/api/messages/read-json.js';
import { type Json, methodNamed } from '../../test/support/grpc-client.js';
import type { UnaryCall } from '../load/h2load.js';
import type { TollgateServer } from '../servers/tollgate.js';
import { type Check, EXPORT, forTollgate, usageIn } from './checks.js';

export function decideCall(server: TollgateServer, check: Check): UnaryCall {
  const call = unaryCall('decide', forTollgate(check), ({ allowed, degraded, feature_usage }) => {
    assert.deepEqual({ allowed, degraded }, { allowed: check.allowed, degraded: false });
    assert.equal(Boolean(feature_usage?.exports), check === EXPORT);
  });
  return { ...call, counted: () => allowedDecisions(server) };
}

export function batchCall(server: TollgateServer, checks: Check[]): UnaryCall {
  const expected = checks.map(({ allowed }) => allowed);
  const call = unaryCall('decide_batch', { checks: checks.map((check) => forTollgate(check)) }, ({ decisions }) => {
    assert.deepEqual(
      decisions.map(({ allowed, error }: Json) => error ?? allowed),
      expected,
    );
  });
  return { ...call, counted: async () => (await allowedDecisions(server)) / expected.filter(Boolean).length };
}

/** It has no idempotency key, since h2load repeats one body and a key would make every repeat a duplicate. */
export function consumeCall(server: TollgateServer): UnaryCall {
  const call = unaryCall('consume', usageIn('acme'), ({ consumed, duplicate, degraded }) => {
    assert.deepEqual({ consumed, duplicate, degraded }, { consumed: true, duplicate: false, degraded: false });
  });
  return { ...call, counted: () => server.metric('tollgate_usage_units_total') };
}

const allowedDecisions = (server: TollgateServer) => server.metric('tollgate_decisions_total', 'result="allowed"');

function unaryCall(method: string, json: object, verify: (answer: Json) => void): UnaryCall {
  const { path, request, response } = methodNamed(method);
  return {
    path,
    request: request.encode(readJson(request.descriptor, json)),
    verify: (bytes) => verify(response.toJson(response.decode(bytes))),
  };
}
