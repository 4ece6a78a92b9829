import { describeLimit, type Limit, nominal } from '../../policy/limit.js';
import type { Feature } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { allowanceOf } from '../../quota/allowance.js';
import type { Catalog, SavedPlan } from '../../quota/catalog.js';
import type { Demand, Gauge } from '../../quota/demand.js';
import { type Grant, generations, type Lineage } from '../../quota/facts.js';
import { ownPlan } from '../../quota/plan.js';
import type { Reading } from '../../quota/verdict.js';

const VIA = { grant: 'a plan grant', subscription: 'a subscription', assignment: 'its parent', default: 'the default' };
const LEVEL = { own: 'The holder', member: 'The member', parent: 'The ancestor' };

interface Basis {
  readonly feature: Feature;
  readonly catalog: Catalog;
  readonly now: number;
  readonly savedPlans: readonly SavedPlan[];
}

/** Sentences that say where each limit on a demand came from, and how much of it is taken. */
export function explainLimits(
  demand: Demand,
  readings: readonly Reading[],
  savedPlans: readonly SavedPlan[],
): string[] {
  const { feature, lineage, situation } = demand;
  if (!lineage || !situation || !demand.source) return [];
  const basis = { feature, catalog: situation.catalog, now: situation.now, savedPlans };
  const plan = ownPlan(lineage, basis.catalog, basis.now);
  const origin = originOf(demand.limit, lineage, basis, 'the plan', situation.personal?.grants);
  return [
    plan ? `The plan is ${quote(plan.id)}, from ${VIA[plan.via]}.` : 'The holder has no plan of its own.',
    `The ${feature.type === 'boolean' ? 'feature' : 'limit'} is ${show(demand.limit, feature)}, ${origin}.`,
    ...demand.gauges.flatMap((gauge, i) => describeGauge(gauge, readings[i], lineage, basis)),
  ];
}

function describeGauge(gauge: Gauge, reading: Reading | undefined, lineage: Lineage, basis: Basis): string[] {
  const { level, counter, limit } = gauge;
  if (limit === undefined || !reading) return [];
  const who = `${LEVEL[level]} ${quote(counter.member ?? counter.holder)}`;
  const count = `${who} has used ${reading.used} and holds ${reading.held} of ${show(limit, basis.feature)}`;
  if (counter.member !== undefined) {
    const isOwn = lineage.facts.budgets.get(counter.feature)?.has(counter.member);
    return [`${count}, from ${isOwn ? 'its own member budget' : 'the budget for each member'}.`];
  }
  const ancestor = level === 'parent' && generations(lineage).find(({ facts }) => facts.holder === counter.holder);
  return [ancestor ? `${count}, ${originOf(limit, ancestor, basis)}.` : `${count}.`];
}

/** A balance's limit is more than its allowance by what earlier periods left. */
function originOf(limit: Limit, lineage: Lineage, basis: Basis, plan?: string, personal?: readonly Grant[]): string {
  const allowance = allowanceOf(basis.feature, lineage, basis.catalog, basis.now, personal)?.limit ?? false;
  const carried = nominal(limit) - nominal(allowance);
  const source = `from ${sourceOf(lineage, basis, plan, personal)}`;
  return carried > 0 ? `of which ${carried} is carried over and ${nominal(allowance)} is ${source}` : source;
}

/** Follows a limit up the tree, to the record that set it. `plan` is the name for a plan that the reader knows. */
function sourceOf(lineage: Lineage, basis: Basis, plan?: string, personal?: readonly Grant[]): string {
  const { feature, catalog, now } = basis;
  const own = allowanceOf(feature, lineage, catalog, now, personal, false);
  if (!own) return 'having no plan';

  const isPersonal = () => own.limit !== allowanceOf(feature, lineage, catalog, now, undefined, false)?.limit;
  const { parent } = lineage;
  const parents = () => (parent ? `${quote(parent.facts.holder)}, which has it from ${sourceOf(parent, basis)}` : '');
  const source = {
    override: () => 'an override',
    grant: () => (isPersonal() ? "the principal's personal grant" : 'a feature grant'),
    plan: () => describePlan(lineage, basis, plan),
    default: () => "the feature's default",
    parent: () => `the parent ${parents()}`,
  }[own.source]();

  const isCapped = own.source !== allowanceOf(feature, lineage, catalog, now, personal)?.source;
  return isCapped
    ? `the cap (in place of ${show(own.limit, feature)} from ${source}) of the parent ${parents()}`
    : source;
}

function describePlan(lineage: Lineage, { feature, catalog, now, savedPlans }: Basis, name?: string): string {
  const held = ownPlan(lineage, catalog, now);
  const plan = name ?? `the plan ${quote(held?.id ?? '')}`;
  // An assigned plan is the parent's own, whatever global plan has the same id.
  const saved = held?.via === 'assignment' ? undefined : savedPlans.find(({ id }) => id === held?.id);
  return saved?.limits.has(feature.name) ? `${plan}, as set at runtime` : plan;
}

function show(limit: Limit, { type }: Feature): string {
  if (type === 'boolean') return nominal(limit) > 0 ? 'on' : 'off';
  return describeLimit(limit || 0);
}
