import { type RouteMatch, RouteTable } from '../../access/routes/route-table.js';
import type { Policy } from '../../policy/model.js';
import { admit } from '../../service/decision/admit.js';
import { newId } from '../../service/new-id.js';
import type { Services } from '../../service/services.js';
import type { Method } from '../method.js';
import { askerOf } from './claims.js';
import { CHECK_REQUEST, CHECK_RESPONSE, SERVICE } from './descriptors.js';
import { type CheckResponse, type HttpRequest, reflectiveCodec } from './messages.js';
import { readHttp, readPath, readToken } from './read-request.js';
import { Refusal } from './refusal.js';
import { type JwtSettings, tokenVerifier } from './verify-token.js';
import { writeDecision, writeDenial } from './write-response.js';

const MISSES = {
  no_route: 'the policy has no route for this method and path',
  ambiguous_path: 'servers could read this path in different ways',
};
const FAULT = { reason: 'internal', message: "internal error; the server's log has the cause", httpStatus: 500 };

const tables = new WeakMap<Policy, RouteTable>();

/** Envoy's ext_authz. A check that goes wrong is a denial and not an error, which Envoy can be told to ignore. */
export async function envoyCheck(services: Services, jwt: JwtSettings): Promise<Method> {
  const verify = await tokenVerifier(jwt, services);

  async function check(read: () => unknown): Promise<CheckResponse> {
    const book = services.rulebook.current;
    const http = readHttp(read);
    const { route, path, params } = findRoute(book.policy, http);
    const token = readToken(http);
    const asker = token === undefined ? {} : askerOf(await verify(token), jwt.claims);
    // No header is passed on to conditions, not even the host: a client writes them all.
    const context = { method: http.method, path, params };
    const decision = await admit(services, { action: route.action, context, ...asker }, book);
    return writeDecision(decision, services.clock());
  }

  return {
    service: SERVICE,
    name: 'Check',
    snakeName: 'envoy_check',
    request: reflectiveCodec(CHECK_REQUEST),
    response: reflectiveCodec(CHECK_RESPONSE),
    needsToken: false,
    call: (read) => check(read).catch((thrown) => deny(services, thrown)),
  };
}

function findRoute(policy: Policy, http: HttpRequest): RouteMatch {
  const table = tables.get(policy) ?? new RouteTable(policy.routes);
  tables.set(policy, table);
  const found = table.match(http.method, readPath(http));
  if (typeof found === 'string') throw new Refusal(found, MISSES[found]);
  return found;
}

/** Recorded as a Decide without an action, since there is nothing in it to replay under another policy. */
function deny({ telemetry, clock, rulebook }: Services, thrown: unknown): CheckResponse {
  const denial = thrown instanceof Refusal ? thrown : FAULT;
  if (denial === FAULT) telemetry.log.error({ err: thrown, method: 'envoy_check' }, 'a call failed');
  telemetry.record({
    method: 'decide',
    at: clock(),
    decisionId: newId('dec'),
    policyRevision: rulebook.current.policy.revision,
    request: {},
    reason: denial.reason,
    degraded: false,
    features: [],
  });
  return writeDenial(denial);
}
