import { type Address, formatAddress } from '../api/listeners/address.js';
import type { ApiServer } from '../api/server.js';
import { nominal } from '../policy/limit.js';
import type { Action, Policy, Use } from '../policy/model.js';
import type { ServeSettings } from './serve-settings.js';

const WILDCARD_HOSTS = ['0.0.0.0', '::'];

/** What a person sees when the server is up. The only secret in it is a token that nobody could know otherwise. */
export function banner(policy: Policy, server: ApiServer, settings: ServeSettings): string {
  const { stores, admin } = settings;
  const http = 'path' in server.http ? formatAddress(server.http) : originOf(server.http, settings);
  return [
    `Tollgate is serving policy ${policy.revision}`,
    `  gRPC         ${formatAddress(server.grpc)}`,
    `  HTTP         ${http}`,
    ...(server.probes ? [`  Probes       ${formatAddress(server.probes)}`] : []),
    ...(settings.envoy ? [`  Envoy        ext_authz on the gRPC address, with ${routeCount(policy)}`] : []),
    `  Store        ${stores.kind === 'embedded' ? `embedded, in ${stores.dataDir}` : 'Redis and Postgres'}`,
    ...(admin?.isMadeUp
      ? [`  Admin token  ${admin.token} (for this run; set TOLLGATE_ADMIN_TOKEN to choose one)`]
      : []),
    ...(admin && 'host' in server.http
      ? [
          `  Console      ${reachableOrigin(server.http, settings)}/console/${admin.isMadeUp ? `#token=${admin.token}` : ''}`,
        ]
      : []),
    '',
    'Try:',
    `  ${curlCall(server.http, settings, sampleRequest(policy))}`,
    '',
  ].join('\n');
}

function routeCount({ routes }: Policy): string {
  if (routes.length === 0) return 'no routes, so every request is denied';
  return routes.length === 1 ? '1 route' : `${routes.length} routes`;
}

function originOf(address: Address, { tls }: ServeSettings): string {
  return `${tls ? 'https' : 'http'}://${'path' in address ? 'localhost' : formatAddress(address)}`;
}

function reachableOrigin(address: Address, settings: ServeSettings): string {
  const isWildcard = 'host' in address && WILDCARD_HOSTS.includes(address.host);
  return originOf(isWildcard ? { ...address, host: 'localhost' } : address, settings);
}

function curlCall(address: Address, settings: ServeSettings, request: object): string {
  return [
    `curl -s ${reachableOrigin(address, settings)}/v1/decide`,
    'path' in address && `--unix-socket ${shellQuote(address.path)}`,
    settings.tls?.clientCa && '--cert CLIENT_CERT --key CLIENT_KEY',
    settings.decisionToken && '-H "authorization: Bearer $TOLLGATE_DECISION_TOKEN"',
    "-H 'content-type: application/json'",
    `-d ${shellQuote(JSON.stringify(request))}`,
  ]
    .filter(Boolean)
    .join(' ');
}

const shellQuote = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

/** A request that a new store allows, and that shows a quota, if the policy has such an action. */
function sampleRequest(policy: Policy): object {
  const actions = [...policy.actions.values()];
  const allowed = actions.filter((action) => needsNoSetup(action, policy));
  const action = allowed.find(({ uses }) => uses.length > 0) ?? allowed[0] ?? actions[0];
  const role = action && ordinaryRole(action, policy);
  return {
    principal: { id: 'u1', account_state: [...policy.accountStates.keys()].at(-1), roles: role && [role] },
    tenant: 'demo',
    action: action?.name ?? 'an.action',
  };
}

function needsNoSetup(action: Action, policy: Policy): boolean {
  const defaultLimits = policy.plans.get(policy.defaultPlan ?? '')?.limits;
  const isAffordable = ({ feature, cost }: Use) => nominal(defaultLimits?.get(feature.name) ?? feature.default) >= cost;
  const isGranted = action.openTo !== undefined || ordinaryRole(action, policy) !== undefined;
  const hasRules = action.allowRules.length + action.denyRules.length > 0;
  return isGranted && !hasRules && !action.requiresSubscription && action.uses.every(isAffordable);
}

function ordinaryRole(action: Action, policy: Policy): string | undefined {
  return [...action.roles].find((role) => !policy.conditionalRoles.some(({ name }) => name === role));
}
