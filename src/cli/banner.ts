import { type Address, formatAddress } from '../api/listeners/address.js';
import type { ApiServer } from '../api/server.js';
import { nominal } from '../policy/limit.js';
import type { Action, Policy, Use } from '../policy/model.js';
import { counted } from '../policy/names.js';
import type { Rulebook } from '../service/lookup/rulebook.js';
import type { ServeSettings } from './serve-settings.js';

const WILDCARD_HOSTS = ['0.0.0.0', '::'];

/** What a person sees when the server is up. The only secret in it is a token that nobody could know otherwise. */
export function banner(book: Rulebook, server: ApiServer, settings: ServeSettings): string {
  const { policy } = book;
  const { stores, admin } = settings;
  const signIn = admin?.isMadeUp ? `#token=${admin.token}` : '';
  const facts = {
    gRPC: formatAddress(server.grpc),
    HTTP: 'path' in server.http ? formatAddress(server.http) : originOf(server.http, settings),
    Probes: server.probes && formatAddress(server.probes),
    Envoy: settings.envoy && `ext_authz on the gRPC address, with ${counted(policy.routes.length, 'route')}`,
    Store: stores.kind === 'embedded' ? `embedded, in ${stores.dataDir}` : 'Redis and Postgres',
    'At runtime': runtimeSettings(book),
    'Admin token': admin?.isMadeUp && `${admin.token} (for this run; set TOLLGATE_ADMIN_TOKEN to choose one)`,
    Console: admin && 'host' in server.http && `${reachableOrigin(server.http, settings)}/console/${signIn}`,
  };
  return [
    `Tollgate is serving policy ${policy.revision}`,
    ...Object.entries(facts).flatMap(([label, text]) => (text ? `  ${label.padEnd(11)}  ${text}` : [])),
    '',
    'Try:',
    `  ${curlCall(server.http, settings, sampleRequest(policy))}`,
    '',
  ].join('\n');
}

/** They outlive a change of policy, and would otherwise look like a file that is being ignored. */
function runtimeSettings({ settings }: Rulebook): string | undefined {
  const { plans = [], rollouts = [], isEnforcing = true } = settings ?? {};
  const parts = [
    plans.length > 0 && counted(plans.length, 'edited plan'),
    rollouts.length > 0 && counted(rollouts.length, 'rollout mode'),
    !isEnforcing && 'the kill switch',
  ].filter(Boolean);
  return parts.length > 0 ? `${parts.join(', ')} (from the store, over the policy's files)` : undefined;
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
