import { nominal } from '../policy/limit.js';
import type { Feature, Mode } from '../policy/model.js';
import { allowanceOf } from './allowance.js';
import { type Call, holderFor } from './call.js';
import type { Check, Checklist } from './check.js';
import { disabled, noHolder, noSubscription, unavailable } from './denials.js';
import type { Facts } from './facts.js';
import { periodOf } from './period.js';
import { isSubscribed, planOf } from './plan.js';
import { FEATURE_TYPES } from './types/feature-types.js';

/** The second step of the chain: which counters a call reads or moves, and the limit on each. */
export function planChecks(call: Call, facts: Facts): Checklist {
  const checks: Check[] = [];
  for (const { feature, cost } of call.uses) {
    const holder = holderFor(feature.holder, call.request);
    const mode = call.book.modes.of(holder, feature.name);
    if (mode !== 'off' || call.inAnyMode)
      checks.push(planCheck(call, facts, feature, mode, cost * call.amount, holder));
  }
  return { call, facts, subscription: checkSubscription(call, facts), checks };
}

/** The principal whose personal grants can raise the feature's limit. */
export const granteeFor = (feature: Feature, { request }: Call) =>
  feature.personalGrants ? holderFor('principal', request) : undefined;

function planCheck(call: Call, facts: Facts, feature: Feature, mode: Mode, amount: number, holder?: string): Check {
  const lineage = holder === undefined ? undefined : facts.lineages.get(holder);
  if (holder === undefined || !lineage) {
    const denial = holder === undefined ? noHolder(feature, feature.holder) : undefined;
    return { feature, mode, amount, holder, certainty: denial ? 'full' : 'none', denial, limit: false, counters: [] };
  }
  const { now, book } = call;
  const grantee = granteeFor(feature, call);
  const personal = grantee === undefined ? undefined : facts.lineages.get(grantee);
  const isStale =
    facts.stale.includes(holder) ||
    (grantee !== undefined && (!personal || facts.stale.includes(grantee))) ||
    facts.carried.some((each) => each.isStale && each.feature === feature.name);

  const type = FEATURE_TYPES[feature.type];
  const allowance = allowanceOf(feature, lineage, book.catalog, now, personal?.facts.grants);
  const limit = allowance ? type.limit(feature, holder, allowance.limit, facts) : false;
  const check: Check = {
    feature,
    mode,
    amount,
    holder,
    certainty: isStale ? 'degraded' : 'full',
    denial: nominal(limit) > 0 ? undefined : (allowance ? disabled : noSubscription)(feature, holder),
    lineage,
    plan: planOf(lineage, book.catalog, now),
    allowance: allowance?.limit,
    source: allowance?.source,
    limit,
    period: periodOf(feature, lineage, book.catalog.timeZone, now),
    counters: [],
  };
  check.counters = type.counters(check, call, facts);
  return check;
}

function checkSubscription({ action, request, book, now }: Call, facts: Facts): Checklist['subscription'] {
  const kind = action?.requiresSubscription;
  if (!kind) return undefined;
  const holder = holderFor(kind, request);
  const mode = book.modes.of(holder);
  if (mode === 'off') return { mode, holder, certainty: 'full' };
  if (holder === undefined) return { mode, certainty: 'full', denial: noHolder(action, kind) };
  const lineage = facts.lineages.get(holder);
  if (!lineage) return { mode, holder, certainty: 'none', denial: unavailable(action) };
  const denial = isSubscribed(lineage, book.catalog, now) ? undefined : noSubscription(action, holder);
  return { mode, holder, certainty: facts.stale.includes(holder) ? 'degraded' : 'full', denial };
}
