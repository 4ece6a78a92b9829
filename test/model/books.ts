import { calendarPeriod, monthFrom, type Period } from './calendar.js';
import { FEATURES, PLANS, START, TENANTS, type Written } from './product.js';
import { type Allowance, allowance, allowanceAt, deniesAbove, lineOf, type Terms } from './terms.js';

export interface Who {
  tenant: string;
  member: string;
}

export interface Hold extends Who {
  key: string;
  amounts: Record<string, number>;
  until: number;
}

/** One limit that applies to a call, and what stands against it. */
interface Cap {
  reason: string;
  limit: Allowance;
  used: number;
  held: number;
}

/** Usage and limits, worked out from scratch for every question. */
export class Books {
  now = START;
  readonly terms: Terms;
  holds: Hold[] = [];
  /** By `tenant feature member`, with no member for each. */
  readonly budgets: Record<string, Written | undefined> = {};
  readonly modes: Record<string, string> = {};
  private readonly earlier: { until: number; terms: Terms }[] = [];
  private readonly counts: Record<string, number> = {};
  private readonly firstUses: Record<string, number> = {};

  constructor(defaultPlan?: string) {
    const plans = structuredClone(PLANS);
    this.terms = { defaultPlan, plans, subscriptions: [], grants: [], assigned: {}, overrides: {} };
  }

  moveClock(to: number): void {
    this.earlier.push({ until: to, terms: structuredClone(this.terms) });
    this.now = to;
  }

  period(tenant: string, feature: string, at = this.now): Period {
    const { reset, anchor } = FEATURES[feature];
    if (!reset) return { name: 'always', end: Infinity };
    const start = anchor && this.anchors(tenant).find((each) => each <= at);
    return start ? monthFrom(start, at) : calendarPeriod(reset, TENANTS[tenant].offset, at);
  }

  used(tenant: string, feature: string, at = this.now, member = ''): number {
    return this.counts[this.counter(tenant, feature, at, member)] ?? 0;
  }

  /** Moves the tenant's count and the member's, and those of pooled ancestors as far as the tenant's went. None goes below 0. */
  add({ tenant, member }: Who, feature: string, amount: number, at = this.now): void {
    const moved = Math.max(amount, -this.used(tenant, feature, at));
    const move = (whose: string, by: number, share = '') => {
      this.counts[this.counter(whose, feature, at, share)] = Math.max(0, this.used(whose, feature, at, share) + by);
      if (by > 0) this.firstUses[`${whose} ${feature}`] ??= at;
    };
    for (const each of this.sharers(tenant, feature)) move(each, moved);
    if (member) move(tenant, amount, member);
  }

  /** The first step that `amount` more fails, leaving one hold aside. */
  reason(who: Who, feature: string, amount: number, aside?: string): string {
    const own = allowanceAt(this.terms, who.tenant, feature, this.now, who.member);
    if (!own) return 'no_subscription';
    if (own.amount === 0) return 'feature_disabled';
    const full = this.caps(who, feature, aside).find((cap) => cap.used + cap.held + amount > deniesAbove(cap.limit));
    return full?.reason ?? 'allowed';
  }

  /** An entry of `feature_usage`. */
  usage(who: Who, name: string, reason = this.reason(who, name, 1)) {
    const { type, carry_over = 1 } = FEATURES[name];
    const granted = allowanceAt(this.terms, who.tenant, name, this.now, who.member);
    const caps = this.caps(who, name);
    const limit = caps[0]?.limit.amount ?? Infinity;
    const left = caps.map((cap) => cap.limit.amount - (cap.limit.isFairUse ? 0 : cap.used + cap.held));
    const { end } = this.period(who.tenant, name);
    const finite = (value: number) => (value === Infinity ? undefined : value);
    return {
      allowed: reason === 'allowed',
      reason,
      type,
      mode: this.modes[name] ?? 'enforce',
      holder: `tenant:${who.tenant}`,
      source: granted?.source,
      unlimited: type !== 'boolean' && limit === Infinity,
      fair_use: granted?.isFairUse ?? false,
      limit: finite(limit),
      used: caps[0]?.used ?? 0,
      held: caps[0]?.held ?? 0,
      remaining: finite(Math.max(0, Math.min(...left))),
      max_balance: type === 'balance' ? finite(carry_over * (granted?.amount ?? 0)) : undefined,
      reset_at: finite(end),
      near_limit: limit > 0 && (caps[0]?.used ?? 0) * 5 >= limit * 4,
    };
  }

  private caps({ tenant, member }: Who, feature: string, aside?: string): Cap[] {
    if (FEATURES[feature].type === 'boolean') return [];
    const held = (counts: (hold: Hold) => boolean) =>
      this.holds
        .filter((hold) => hold.until > this.now && hold.key !== aside && counts(hold))
        .reduce((sum, hold) => sum + (hold.amounts[feature] ?? 0), 0);

    const caps = this.sharers(tenant, feature).map((each) => ({
      reason: each === tenant ? 'limit_exceeded' : 'parent_limit_exceeded',
      limit: this.limit(each, feature, each === tenant ? member : undefined),
      used: this.used(each, feature),
      held: held((hold) => this.sharers(hold.tenant, feature).includes(each)),
    }));
    const budget = this.budgets[`${tenant} ${feature} ${member}`] ?? this.budgets[`${tenant} ${feature} `];
    if (budget === undefined) return caps;
    return caps.toSpliced(1, 0, {
      reason: 'member_limit_exceeded',
      limit: allowance(budget, ''),
      used: this.used(tenant, feature, this.now, member),
      held: held((hold) => hold.tenant === tenant && hold.member === member),
    });
  }

  private limit(tenant: string, feature: string, member?: string): Allowance {
    const { type, carry_over = 1 } = FEATURES[feature];
    const current = allowanceAt(this.terms, tenant, feature, this.now, member) ?? allowance(0, '');
    if (type !== 'balance') return current;

    let carried = 0;
    const topUp = ({ amount }: Allowance) => Math.min(carry_over * amount, carried + amount);
    let at = Math.min(this.anchors(tenant)[0], this.firstUses[`${tenant} ${feature}`] ?? Infinity);
    while (at <= this.now) {
      const end = this.actualEnd(tenant, feature, at);
      const terms = this.earlier.find(({ until }) => end - 1 < until)?.terms;
      if (!terms) break;
      const then = allowanceAt(terms, tenant, feature, end - 1) ?? allowance(0, '');
      carried = Math.max(0, topUp(then) - (then.isFairUse ? 0 : this.used(tenant, feature, at)));
      at = end;
    }
    return { ...current, amount: topUp(current) };
  }

  /** A first subscription cuts a period short. */
  private actualEnd(tenant: string, feature: string, at: number): number {
    const { name, end } = this.period(tenant, feature, at);
    const cuts = this.anchors(tenant).filter((each) => at < each && each < end);
    return Math.min(end, ...cuts.filter((each) => this.period(tenant, feature, each).name !== name));
  }

  /** The start of the first subscription of the tenant and of each ancestor, or Infinity. */
  private anchors(tenant: string): number[] {
    const starts = (whose: string) => this.terms.subscriptions.filter((each) => each.tenant === whose);
    return lineOf(tenant).map((each) => Math.min(...starts(each).map(({ from }) => from)));
  }

  private sharers(tenant: string, feature: string): string[] {
    return FEATURES[feature].pooled ? lineOf(tenant) : [tenant];
  }

  private counter(tenant: string, feature: string, at: number, member: string): string {
    return `${tenant} ${feature} ${member} ${this.period(tenant, feature, at).name}`;
  }
}
