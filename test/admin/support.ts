import type { Json } from '../support/grpc-client.js';
import { startTollgate, type TollgateOptions, testClock } from '../support/tollgate.js';

export const POLICY = `
version: 1
default_plan: free
billing: {grace_days: 10}
actions:
  ask: {open_to: signed_in, uses: [ai]}
  invite: {open_to: signed_in, uses: [seats]}
  export: {open_to: signed_in, uses: [export]}
features:
  ai: {type: count, reset: monthly, pooled: true}
  seats: {type: count}
  export: {type: boolean}
  notes: {type: count, holder: principal, default: 5}
plans:
  free: {limits: {ai: 10, seats: 3}}
  pro: {limits: {ai: 100, seats: 30, export: true}, trial_days: 14}
plan_templates:
  small: {limits: {ai: 5}}
  large: {limits: {ai: 50}}
  basic: {limits: {seats: 1}}
  huge: {limits: {ai: unlimited}}
`;

type Call = (method: string, request?: unknown, token?: string) => Promise<Json>;

/** A Tollgate on POLICY with a clock of its own, and a second one on request. */
export async function start(options: Partial<TollgateOptions> = {}) {
  const clock = testClock();
  const tollgate = await startTollgate({ policy: POLICY, clock, ...options });
  const another = async (policy = POLICY) =>
    withHelpers(await startTollgate({ policy, clock, stores: tollgate.stores }));
  return { ...withHelpers(tollgate), clock, another };
}

export function withHelpers<Tollgate extends { call: Call }>(tollgate: Tollgate) {
  const { call } = tollgate;
  return {
    ...tollgate,
    /** The code and message of a call's error, or `ok`. */
    outcome: (...args: Parameters<Call>): Promise<string> =>
      call(...args).then(
        () => 'ok',
        ({ code, message }) => `${code}: ${message}`,
      ),
    usage: async (tenant: string, feature = 'ai', id = 'u1'): Promise<Json> =>
      (await call('get_entitlements', { tenant, principal: { id } })).feature_usage[feature],
    use: (tenant: string, amount: number, id = 'u1') =>
      call('consume', { tenant, principal: { id }, action: 'ask', amount }),
    /** Registers each tenant as the child of the one before. */
    async line(...ids: string[]) {
      for (const [i, id] of ids.entries()) await call('put_tenant', { id, parent: ids[i - 1] });
    },
  };
}

/** The one list in the answer of a List method. */
export const rowsOf = (answer: Json): Json[] => Object.values(answer).find(Array.isArray) ?? [];

export const pluck = (answer: Json, field = 'id') => rowsOf(answer).map((row) => row[field]);

export const SOON = { timeout: 20_000, interval: 20 };
