import type { TraceStep } from '../../policy/denial.js';
import { describeLimit } from '../../policy/limit.js';
import type { Action, Mode } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import type { Demand, Gauge } from '../../quota/demand.js';
import type { QuotaDenial, Reading } from '../../quota/verdict.js';
import type { Requirement } from './assess.js';
import type { Tally } from './tally.js';

const VIA = { grant: 'a plan grant', subscription: 'a subscription', assignment: 'its parent', default: 'the default' };
const SOURCE = {
  override: 'an override',
  grant: 'a feature grant',
  plan: 'the plan',
  default: "the feature's default",
  parent: 'the parent',
};
const LEVEL = { own: 'The holder', member: 'The member', parent: 'The ancestor' };

const outcomeOf = (denial: unknown, mode: Mode) => (!denial ? 'passed' : mode === 'enforce' ? 'failed' : 'would_fail');

export function explainQuota(
  action: Action,
  requirement: Requirement,
  findings: readonly (Tally & { denial?: QuotaDenial })[],
): TraceStep[] {
  const steps: TraceStep[] = [];
  if (action.requiresSubscription) {
    const { denial, mode = 'enforce' } = requirement.failure ?? {};
    const detail = denial ? sentence(denial.message) : 'No subscription is missing.';
    steps.push({ step: 'subscription', outcome: outcomeOf(denial, mode), detail });
  }
  for (const { feature } of action.uses) {
    const found = findings.find(({ demand }) => demand.feature === feature);
    const outcome = found ? outcomeOf(found.denial, found.demand.mode) : 'skipped';
    const detail = found ? describe(found.demand, found.before, found.denial) : 'Its mode is off.';
    steps.push({ step: 'quota', feature: feature.name, outcome, detail });
  }
  return steps;
}

function describe(demand: Demand, readings: readonly Reading[], denial: QuotaDenial | undefined): string {
  const { plan, source, gauges, limit, mode } = demand;
  return [
    denial && sentence(denial.message),
    plan && `The plan is ${quote(plan.id)}, from ${VIA[plan.via]}.`,
    source && `The limit is ${describeLimit(limit)}, from ${SOURCE[source]}.`,
    ...gauges.map((gauge, i) => describeGauge(gauge, readings[i])),
    `The mode is ${mode}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function describeGauge({ level, counter, limit }: Gauge, reading: Reading | undefined): string | undefined {
  if (limit === undefined || !reading) return undefined;
  const who = `${LEVEL[level]} ${quote(counter.member ?? counter.holder)}`;
  return `${who} has used ${reading.used} and holds ${reading.held} of ${describeLimit(limit || 0)}.`;
}

const sentence = (message: string) => `${message.replace(/^\w/, (letter) => letter.toUpperCase())}.`;
