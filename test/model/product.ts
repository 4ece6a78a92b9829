// The product that the model and Tollgate both run. Nothing in this folder but the test itself imports from src/.

export type Written = number | boolean | 'unlimited' | { limit: number; fair_use: true };
export type Limits = Record<string, Written>;

export interface Feature {
  type: 'boolean' | 'count' | 'balance';
  default?: Written;
  reset?: 'daily' | 'weekly' | 'monthly';
  anchor?: 'subscription';
  carry_over?: number;
  pooled?: boolean;
  personal_grants?: boolean;
  http_status?: number;
}

export const FEATURES: Record<string, Feature> = {
  calls: { type: 'count', reset: 'daily', pooled: true, default: 6 },
  credits: { type: 'balance', reset: 'monthly', anchor: 'subscription', carry_over: 3, http_status: 402 },
  exports: { type: 'count', reset: 'monthly', default: 4, personal_grants: true },
  reports: { type: 'boolean' },
  seats: { type: 'count', default: 5, http_status: 403 },
  tokens: { type: 'balance', reset: 'weekly', carry_over: 9, pooled: true, default: 3 },
};

export const COUNTED = Object.keys(FEATURES).filter((name) => FEATURES[name].type !== 'boolean');

/** Action → feature → cost, with the features in order of name. */
export const ACTIONS: Record<string, Record<string, number>> = {
  ...Object.fromEntries(COUNTED.map((name) => [`use.${name}`, { [name]: 1 }])),
  'use.bundle': { exports: 2, reports: 1, seats: 1 },
  'use.mixed': { calls: 1, credits: 2, tokens: 1 },
};

export const PLANS: Record<string, Limits> = {
  free: { credits: 2, reports: true },
  basic: { credits: 10, exports: 8, seats: 12, calls: 15 },
  pro: { credits: { limit: 20, fair_use: true }, exports: 'unlimited', seats: 30, tokens: 8, reports: true },
};

/** Each with its parent, and its zone's offset in minutes. None of these zones changes its clocks. */
export const TENANTS: Record<string, { parent?: string; zone?: string; offset: number }> = {
  league: { offset: 0 },
  north: { parent: 'league', zone: 'Asia/Kolkata', offset: 330 },
  south: { parent: 'league', zone: 'Pacific/Honolulu', offset: -600 },
  juniors: { parent: 'north', offset: 0 },
};

export const MEMBERS = ['u1', 'u2'];
export const GRACE_DAYS = 10;
export const START = Date.UTC(2027, 11, 31, 9, 30);

export function policyText(hasDefaultPlan: boolean): string {
  const mapValues = <Value>(map: Record<string, Value>, change: (value: Value) => unknown) =>
    Object.fromEntries(Object.entries(map).map(([name, value]) => [name, change(value)]));
  const policy = {
    version: 1,
    features: FEATURES,
    actions: mapValues(ACTIONS, (uses) => ({ open_to: 'signed_in', uses })),
    plans: mapValues(PLANS, (limits) => ({ limits })),
    default_plan: hasDefaultPlan ? 'free' : undefined,
    billing: { grace_days: GRACE_DAYS },
  };
  return JSON.stringify(policy, null, 1);
}
