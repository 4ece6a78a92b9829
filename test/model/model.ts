import { Books, type Who } from './books.js';
import { DAY, monthFrom } from './calendar.js';
import { ACTIONS, FEATURES, GRACE_DAYS, type Limits, PLANS, TENANTS, type Written } from './product.js';
import { allowance, allowanceAt, deniesAbove, operative, planName, running } from './terms.js';

/** A call to make, and the fields that its answer must have or the code that it must fail with. */
export interface Exchange {
  method: string;
  request: object;
  answer?: object;
  error?: string;
}

export interface Use extends Who {
  /** An action, or else a feature. */
  target: string;
  amount: number;
  key?: string;
}

interface Cell {
  tenant: string;
  feature: string;
}

const CHAIN = [
  'no_subscription',
  'feature_disabled',
  'limit_exceeded',
  'member_limit_exceeded',
  'parent_limit_exceeded',
];

const iso = (at: number) => new Date(at).toISOString();
const holderOf = (tenant: string) => `tenant:${tenant}`;
const costsOf = (target: string) => ACTIONS[target] ?? { [target]: 1 };
const countedIn = (target: string) => Object.keys(costsOf(target)).filter((name) => FEATURES[name].type !== 'boolean');

function requestOf({ tenant, member, target, amount, key }: Use) {
  const named = target in ACTIONS ? { action: target } : { feature: target };
  return { principal: { id: member }, tenant, ...named, amount, idempotency_key: key };
}

/** Each public method is one step: it changes the model, and returns the calls that do the same to Tollgate. */
export class Model {
  readonly books: Books;
  private readonly keys = new Map<string, { use: Use; isHeld: boolean }>();
  private readonly keyed: Use[] = [];
  private ids = 1000;

  constructor(hasDefaultPlan: boolean) {
    this.books = new Books(hasDefaultPlan ? 'free' : undefined);
  }

  register(): Exchange[] {
    return Object.entries(TENANTS).map(([id, { parent, zone }]) => ({
      method: 'put_tenant',
      request: { id, parent, time_zone: zone },
    }));
  }

  wait({ milliseconds }: { milliseconds: number }): Exchange[] {
    this.books.moveClock(this.books.now + milliseconds);
    return [];
  }

  waitForReset({ tenant, feature, early }: Cell & { early: number }): Exchange[] {
    return this.wait({ milliseconds: this.books.period(tenant, feature).end - early - this.books.now });
  }

  look(who: Who): Exchange[] {
    const { terms, now } = this.books;
    const capabilities = Object.keys(ACTIONS).map((target) => {
      const { reason } = this.judge({ ...who, target, amount: 1 });
      return [target, { allowed: reason === 'allowed', reason }];
    });
    const answer = {
      plan: planName(terms, who.tenant, now),
      capabilities: Object.fromEntries(capabilities),
      feature_usage: this.usages(who, Object.keys(FEATURES)),
    };
    return [{ method: 'get_entitlements', request: { principal: { id: who.member }, tenant: who.tenant }, answer }];
  }

  decide(use: Use): Exchange[] {
    return [{ method: 'decide', request: requestOf(use), answer: this.decision(use, this.judge(use)) }];
  }

  reserve(use: Use & { seconds: number }): Exchange[] {
    const { books } = this;
    const call = { method: 'decide', request: { ...requestOf(use), reserve: true, reserve_seconds: use.seconds } };
    const { key, known, isOther } = this.keyOf(use, 'consume');
    if (known && (isOther || !known.isHeld || known.use.amount !== use.amount)) {
      return [{ ...call, error: 'already_exists' }];
    }
    const stands = books.holds.some((hold) => hold.key === key && hold.until > books.now);
    const verdict = this.judge(use, key, stands);
    if (!stands && verdict.reason === 'allowed') {
      const amounts = Object.entries(costsOf(use.target)).map(([name, cost]) => [name, cost * use.amount]);
      books.holds.push({ ...use, key, amounts: Object.fromEntries(amounts), until: books.now + use.seconds * 1000 });
      this.keys.set(key, { use, isHeld: true });
      this.keyed.push(use);
    }
    return [{ ...call, answer: this.decision(use, verdict) }];
  }

  consume(use: Use & { strict: boolean }): Exchange[] {
    const call = { method: 'consume', request: { ...requestOf(use), strict: use.strict } };
    const { key, known, isOther } = this.keyOf(use, 'consume');
    const duplicate = known?.isHeld === false;
    if (isOther || (duplicate && known.use.amount !== use.amount)) return [{ ...call, error: 'already_exists' }];

    const verdict = this.judge(use, key);
    const consumed = duplicate || !use.strict || verdict.reason === 'allowed';
    if (consumed && !duplicate) {
      for (const name of countedIn(use.target)) this.books.add(use, name, costsOf(use.target)[name] * use.amount);
      this.dropHold(key);
      if (use.key) this.keys.set(key, { use, isHeld: false });
      if (use.key) this.keyed.push(use);
    }
    const answer = {
      consumed,
      duplicate,
      reason: consumed ? 'allowed' : verdict.reason,
      would_deny: duplicate ? undefined : verdict.would_deny,
      http_status: consumed ? 200 : verdict.http_status,
      feature_usage: this.usages(use),
    };
    return [{ ...call, answer }];
  }

  release(use: Use): Exchange[] {
    const call = { method: 'release', request: { ...requestOf(use), amount: undefined } };
    const { key, known } = this.keyOf(use, 'consume');
    const released = this.books.holds.some((hold) => hold.key === key && hold.until > this.books.now);
    if (known?.isHeld) {
      const isSameTarget = known.use.target === use.target || use.target in costsOf(known.use.target);
      if (known.use.member !== use.member || !isSameTarget) return [{ ...call, error: 'already_exists' }];
      this.dropHold(key);
      this.keys.delete(key);
    }
    return [{ ...call, answer: { released, feature_usage: this.usages(use) } }];
  }

  refund(use: Use & { daysAgo?: number }): Exchange[] {
    const at = this.books.now - (use.daysAgo ?? 0) * DAY;
    const call = { method: 'refund', request: { ...requestOf(use), used_at: use.daysAgo ? iso(at) : undefined } };
    const credited = countedIn(use.target).filter((name) => name === use.target || !FEATURES[name].reset);
    const { key, known, isOther } = this.keyOf(use, 'refund');
    const duplicate = credited.length > 0 && known !== undefined;
    if (duplicate && (isOther || known.use.amount !== use.amount)) return [{ ...call, error: 'already_exists' }];
    for (const name of duplicate ? [] : credited) {
      this.books.add(use, name, -costsOf(use.target)[name] * use.amount, at);
      if (use.key) this.keys.set(key, { use, isHeld: false });
    }
    return [{ ...call, answer: { duplicate, feature_usage: this.usages(use) } }];
  }

  /** Comes back to a key that was used lately, which a fresh random call would seldom do. */
  again(step: { back: number; as: 'consume' | 'reserve' | 'release' | 'refund'; amount?: number; strict: boolean }) {
    const use = this.keyed.at(-step.back);
    if (!use || (step.as === 'reserve' && !(use.target in ACTIONS))) return [];
    return this[step.as]({ ...use, amount: step.amount ?? use.amount, strict: step.strict, seconds: 60 });
  }

  subscribe({ tenant, plan, trialDays }: { tenant: string; plan: string; trialDays?: number }): Exchange[] {
    const { now, terms } = this.books;
    const id = this.newId();
    const until = trialDays ? now + trialDays * DAY : Infinity;
    this.endAll(tenant, now);
    terms.subscriptions.push({ id, tenant, plan, from: now, until, isTrial: !!trialDays });
    const trial = trialDays ? { status: 'trialing', trial_ends_at: iso(until) } : {};
    return [
      { method: 'create_subscription', request: { id, holder: holderOf(tenant), plan, replace: true, ...trial } },
    ];
  }

  changePlan({ tenant, plan }: { tenant: string; plan: string }): Exchange[] {
    const { now, terms } = this.books;
    const id = this.newId();
    const before = operative(terms, tenant, now);
    const from = before ? Math.min(before.until, monthFrom(before.from, now).end) : now;
    this.endAll(tenant, from);
    terms.subscriptions.push({ id, tenant, plan, from, until: Infinity });
    return [
      { method: 'create_subscription', request: { id, holder: holderOf(tenant), plan, status: 'pending' } },
      { method: 'confirm_subscription', request: { id }, answer: { status: before ? 'scheduled' : 'active' } },
    ];
  }

  cancel({ tenant, force }: { tenant: string; force: boolean }): Exchange[] {
    const { now, terms } = this.books;
    const current = running(terms, tenant, now);
    if (!current) return [];
    current.until = force ? now : Math.min(current.until, monthFrom(current.from, now).end);
    return [{ method: force ? 'force_cancel_subscription' : 'cancel_subscription', request: { id: current.id } }];
  }

  /** A payment fails, or a failed one comes in. */
  payment({ tenant }: { tenant: string }): Exchange[] {
    const { now, terms } = this.books;
    const current = running(terms, tenant, now);
    if (!current || current.isTrial) return [];
    const [from, to] = current.graceUntil ? ['past_due', 'active'] : ['active', 'past_due'];
    current.graceUntil = current.graceUntil ? undefined : now + GRACE_DAYS * DAY;
    return [{ method: 'transition_subscription', request: { id: current.id, from, to } }];
  }

  grant(step: { holder: string; gift: object; startsInDays: number; days: number }): Exchange[] {
    const { holder, gift } = step;
    const id = this.newId();
    const from = this.books.now + step.startsInDays * DAY;
    const until = from + step.days * DAY;
    this.books.terms.grants.push({ id, holder, ...gift, from, until });
    return [{ method: 'create_grant', request: { id, holder, ...gift, starts_at: iso(from), ends_at: iso(until) } }];
  }

  revoke(): Exchange[] {
    const grant = this.books.terms.grants.pop();
    return grant ? [{ method: 'revoke_grant', request: { id: grant.id } }] : [];
  }

  setPlanLimit({ plan, feature, limit }: { plan: string; feature: string; limit?: Written }): Exchange[] {
    this.books.terms.plans[plan][feature] = limit ?? PLANS[plan][feature];
    return [{ method: limit === undefined ? 'reset_plan_limit' : 'set_plan_limit', request: { plan, feature, limit } }];
  }

  /** Saves a plan of the parent's for this child, and assigns it unless the child already has it. */
  assign({ tenant, limits }: { tenant: string; limits?: Limits }): Exchange[] {
    const { now, terms } = this.books;
    const [id, owner = ''] = [`for-${tenant}`, TENANTS[tenant].parent];
    const save = { method: 'put_plan', request: { id, owner, limits } };
    const exceeds = ([name, limit]: [string, Written]) =>
      deniesAbove(allowance(limit, '')) > deniesAbove(allowanceAt(terms, owner, name, now) ?? allowance(0, ''));
    if (Object.entries(limits ?? {}).some(exceeds)) return [{ ...save, error: 'failed_precondition' }];

    const hadIt = terms.assigned[tenant] !== undefined;
    terms.assigned[tenant] = limits;
    if (!limits) return [{ method: 'assign_plan', request: { tenant } }];
    return hadIt ? [save] : [save, { method: 'assign_plan', request: { tenant, plan: id } }];
  }

  override({ tenant, feature, limit }: Cell & { limit: Written }): Exchange[] {
    this.books.terms.overrides[`${tenant} ${feature}`] = limit;
    return [{ method: 'set_override', request: { holder: holderOf(tenant), feature, limit } }];
  }

  deleteOverride(): Exchange[] {
    const { overrides } = this.books.terms;
    const [cell] = Object.keys(overrides);
    if (!cell) return [];
    delete overrides[cell];
    const [tenant, feature] = cell.split(' ');
    return [{ method: 'delete_override', request: { holder: holderOf(tenant), feature } }];
  }

  budget({ tenant, feature, member, limit }: Cell & { member?: string; limit: Written }): Exchange[] {
    this.books.budgets[`${tenant} ${feature} ${member ?? ''}`] = limit;
    return [{ method: 'set_member_budget', request: { tenant, principal: member, feature, limit } }];
  }

  deleteBudget(): Exchange[] {
    const [cell] = Object.keys(this.books.budgets);
    if (!cell) return [];
    delete this.books.budgets[cell];
    const [tenant, feature, member] = cell.split(' ');
    return [{ method: 'delete_member_budget', request: { tenant, feature, principal: member || undefined } }];
  }

  setUsage({ tenant, feature, used }: Cell & { used: number }): Exchange[] {
    const nobody = { tenant, member: '' };
    this.books.add(nobody, feature, used - this.books.used(tenant, feature));
    return [{ method: 'set_usage', request: { holder: holderOf(tenant), feature, used } }];
  }

  setMode({ feature, mode }: { feature: string; mode: string }): Exchange[] {
    this.books.modes[feature] = mode;
    return [{ method: 'set_rollout', request: { feature, mode } }];
  }

  /** A hold that `stands` has passed the limits that are enforced, and is not asked again. */
  private judge(use: Use, aside?: string, stands = false) {
    const findings = Object.entries(costsOf(use.target)).map(([name, cost]) => {
      const blocks = (this.books.modes[name] ?? 'enforce') === 'enforce';
      const reason = this.books.reason(use, name, stands && blocks ? -Infinity : cost * use.amount, aside);
      return { name, reason, blocks };
    });
    const failures = CHAIN.flatMap((step) => findings.filter(({ reason }) => reason === step));
    const denial = failures.find(({ blocks }) => blocks);
    const status = denial?.reason.endsWith('exceeded') ? (FEATURES[denial.name].http_status ?? 429) : 403;
    return {
      findings,
      reason: denial?.reason ?? 'allowed',
      would_deny: failures[0]?.blocks ? undefined : failures[0]?.reason,
      http_status: denial ? status : 200,
    };
  }

  private decision(who: Who, { findings, ...verdict }: ReturnType<Model['judge']>) {
    const usages = findings.map(({ name, reason }) => [name, this.books.usage(who, name, reason)]);
    return { ...verdict, allowed: verdict.reason === 'allowed', feature_usage: Object.fromEntries(usages) };
  }

  private usages(who: Who & { target?: string }, names = Object.keys(costsOf(who.target ?? ''))) {
    return Object.fromEntries(names.map((name) => [name, this.books.usage(who, name)]));
  }

  private keyOf(use: Use, space: string) {
    const key = `${use.tenant} ${space} ${use.key}`;
    const known = this.keys.get(key);
    return { key, known, isOther: known && (known.use.member !== use.member || known.use.target !== use.target) };
  }

  private dropHold(key: string): void {
    this.books.holds = this.books.holds.filter((hold) => hold.key !== key);
  }

  /** Ends the running subscription by `at`, and drops a scheduled one. */
  private endAll(tenant: string, at: number): void {
    const { terms, now } = this.books;
    terms.subscriptions = terms.subscriptions.filter((each) => each.tenant !== tenant || each.from <= now);
    for (const each of terms.subscriptions) if (each.tenant === tenant) each.until = Math.min(each.until, at);
  }

  private newId(): string {
    return `id${this.ids++}`;
  }
}
