import type { TraceStep } from '../../policy/denial.js';
import type { Action, Mode } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import type { QuotaDenial } from '../../quota/verdict.js';
import type { Requirement } from './assess.js';
import { type Call, holderFor } from './call.js';
import { explainLimits } from './explain-limits.js';
import type { Tally } from './tally.js';

type Finding = Tally & { denial?: QuotaDenial };

const MODE_IS_OFF = { outcome: 'skipped', detail: 'Its mode is off.' } as const;

const outcomeOf = (denial: unknown, mode: Mode) => (!denial ? 'passed' : mode === 'enforce' ? 'failed' : 'would_fail');

export function explainQuota(
  call: Call,
  action: Action,
  requirement: Requirement,
  findings: readonly Finding[],
): TraceStep[] {
  const steps: TraceStep[] = [];
  if (action.requiresSubscription) {
    const holder = holderFor(action.requiresSubscription, call.asker);
    steps.push({ step: 'subscription', ...explainRequirement(requirement, holder, call.book.modes.of(holder)) });
  }
  for (const { feature } of action.uses) {
    const found = findings.find(({ demand }) => demand.feature === feature);
    steps.push({ step: 'quota', feature: feature.name, ...(found ? explainFeature(call, found) : MODE_IS_OFF) });
  }
  return steps;
}

function explainRequirement({ failure }: Requirement, holder = '', mode: Mode): Omit<TraceStep, 'step'> {
  if (mode === 'off') return MODE_IS_OFF;
  const finding = failure
    ? sentence(failure.denial.message)
    : `${quote(holder)} has a subscription or a plan grant, itself or through an ancestor.`;
  return { outcome: outcomeOf(failure, mode), detail: `${finding} The mode is ${mode}.` };
}

function explainFeature({ book }: Call, { demand, certainty, before, denial }: Finding): Omit<TraceStep, 'step'> {
  const sentences = [
    denial && sentence(denial.message),
    ...explainLimits(demand, before, book.settings?.plans ?? []),
    certainty !== 'full' && `A store is out of reach, and the feature's on_outage is ${demand.feature.onOutage}.`,
    `The mode is ${demand.mode}.`,
  ];
  return { outcome: outcomeOf(denial, demand.mode), detail: sentences.filter(Boolean).join(' ') };
}

const sentence = (message: string) => `${message.replace(/^\w/, (letter) => letter.toUpperCase())}.`;
