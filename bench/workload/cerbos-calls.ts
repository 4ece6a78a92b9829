import assert from 'node:assert/strict';
import { fromBinary, fromJson, toBinary } from '@bufbuild/protobuf';
import { Effect } from '@cerbos/api/cerbos/effect/v1/effect_pb';
import { CheckResourcesRequestSchema } from '@cerbos/api/cerbos/request/v1/request_pb';
import { CheckResourcesResponseSchema } from '@cerbos/api/cerbos/response/v1/response_pb';
import type { UnaryCall } from '../load/h2load.js';
import { type Check, forCerbos, nth } from './checks.js';

/** The checks must be of one user, whom Cerbos is sent only once. */
export function checkResourcesCall(checks: Check[]): UnaryCall {
  const request = fromJson(CheckResourcesRequestSchema, {
    principal: forCerbos(nth(checks, 0)).principal,
    resources: checks.map(forCerbos).map(({ resource, actions }) => ({ resource, actions })),
  });
  return {
    path: '/cerbos.svc.v1.CerbosService/CheckResources',
    request: toBinary(CheckResourcesRequestSchema, request),
    verify(bytes) {
      assert.deepEqual(
        fromBinary(CheckResourcesResponseSchema, bytes).results.map(({ actions }) => actions),
        checks.map(({ verb, allowed }) => ({ [verb]: allowed ? Effect.ALLOW : Effect.DENY })),
      );
    },
  };
}
