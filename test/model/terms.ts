import { FEATURES, type Limits, TENANTS, type Written } from './product.js';

/** A subscription is just the time in which it runs. */
export interface Subscription {
  id: string;
  tenant: string;
  plan: string;
  from: number;
  until: number;
  isTrial?: boolean;
  graceUntil?: number;
}

export interface Grant {
  id: string;
  holder: string;
  from: number;
  until: number;
  plan?: string;
  feature?: string;
  limit?: Written;
}

/** Everything that an admin has set. */
export interface Terms {
  defaultPlan?: string;
  plans: Record<string, Limits>;
  subscriptions: Subscription[];
  grants: Grant[];
  /** By tenant. */
  assigned: Record<string, Limits | undefined>;
  /** By `tenant feature`. */
  overrides: Record<string, Written | undefined>;
}

export interface Allowance {
  /** Infinity when unlimited, and for a boolean that is on. */
  amount: number;
  isFairUse: boolean;
  source: string;
}

export function allowance(written: Written, source: string): Allowance {
  if (typeof written === 'object') return { amount: written.limit, isFairUse: true, source };
  return { amount: written === 'unlimited' || written === true ? Infinity : Number(written), isFairUse: false, source };
}

export const deniesAbove = ({ amount, isFairUse }: Allowance) => (isFairUse ? Infinity : amount);

const isMore = (a: Allowance, b: Allowance) =>
  deniesAbove(a) === deniesAbove(b) ? a.amount > b.amount : deniesAbove(a) > deniesAbove(b);

export const covers = ({ from, until }: { from: number; until: number }, at: number) => from <= at && at < until;

export function lineOf(tenant: string): string[] {
  const { parent } = TENANTS[tenant];
  return parent ? [tenant, ...lineOf(parent)] : [tenant];
}

export const running = (terms: Terms, tenant: string, at: number) =>
  terms.subscriptions.find((each) => each.tenant === tenant && covers(each, at));

export function operative(terms: Terms, tenant: string, at: number) {
  const subscription = running(terms, tenant, at);
  return at < (subscription?.graceUntil ?? Infinity) ? subscription : undefined;
}

function globalPlan(terms: Terms, tenant: string, at: number): string | undefined {
  const granted = terms.grants.filter((each) => each.plan && each.holder === `tenant:${tenant}` && covers(each, at));
  const latest = granted.sort((a, b) => a.from - b.from).at(-1);
  return latest?.plan ?? operative(terms, tenant, at)?.plan ?? (TENANTS[tenant].parent ? undefined : terms.defaultPlan);
}

export function planName(terms: Terms, tenant: string, at: number): string | undefined {
  const own = (each: string) => globalPlan(terms, each, at) ?? (terms.assigned[each] && `for-${each}`);
  return lineOf(tenant).map(own).find(Boolean);
}

export function allowanceAt(terms: Terms, tenant: string, name: string, at: number, member?: string) {
  if (!planName(terms, tenant, at)) return undefined;
  const feature = FEATURES[name];
  const { parent } = TENANTS[tenant];
  const ofParent: Allowance | undefined = parent
    ? { ...(allowanceAt(terms, parent, name, at) ?? allowance(0, '')), source: 'parent' }
    : undefined;

  const plan = globalPlan(terms, tenant, at);
  const limits = plan ? terms.plans[plan] : terms.assigned[tenant];
  let own: Allowance;
  if (limits?.[name] !== undefined) own = allowance(limits[name], 'plan');
  else if (plan || !ofParent) own = allowance(feature.default ?? 0, 'default');
  else own = limits && feature.type === 'boolean' ? allowance(false, 'plan') : ofParent;

  const holders = [`tenant:${tenant}`, feature.personal_grants && `principal:${member}`];
  for (const grant of terms.grants) {
    if (grant.feature !== name || !holders.includes(grant.holder) || !covers(grant, at)) continue;
    const granted = allowance(grant.limit ?? 0, 'grant');
    if (isMore(granted, own)) own = granted;
  }
  const override = terms.overrides[`${tenant} ${name}`];
  if (override !== undefined) own = allowance(override, 'override');
  return ofParent && isMore(own, ofParent) ? ofParent : own;
}
