import type { TraceStep } from '../policy/denial.js';
import type { Mode } from '../policy/model.js';
import { quote } from '../policy/names.js';
import type { Answer, Checked } from './answer.js';
import type { SavedPlan } from './catalog.js';
import type { Checklist } from './check.js';
import { explainLimits } from './explain-limits.js';

const MODE_IS_OFF = { outcome: 'skipped', detail: 'Its mode is off.' } as const;

const outcomeOf = (denial: unknown, mode: Mode) => (!denial ? 'passed' : mode === 'enforce' ? 'failed' : 'would_fail');

export function explainQuota({ checklist, features }: Answer, savedPlans: readonly SavedPlan[]): TraceStep[] {
  const { subscription, call } = checklist;
  const steps: TraceStep[] = subscription ? [{ step: 'subscription', ...explainSubscription(subscription) }] : [];
  for (const { feature } of call.uses) {
    const found = features.find(({ check }) => check.feature === feature);
    const explained = found ? explainFeature(checklist, found, savedPlans) : MODE_IS_OFF;
    steps.push({ step: 'quota', feature: feature.name, ...explained });
  }
  return steps;
}

function explainSubscription({ mode, holder = '', denial }: NonNullable<Checklist['subscription']>) {
  if (mode === 'off') return MODE_IS_OFF;
  const found = denial
    ? sentence(denial.message)
    : `${quote(holder)} has a subscription or a plan grant, itself or through an ancestor.`;
  return { outcome: outcomeOf(denial, mode), detail: `${found} The mode is ${mode}.` } as const;
}

function explainFeature(checklist: Checklist, checked: Checked, savedPlans: readonly SavedPlan[]) {
  const { check, certainty, denial } = checked;
  const sentences = [
    denial && sentence(denial.message),
    ...explainLimits(checklist, checked, savedPlans),
    certainty !== 'full' && `A store is out of reach, and the feature's on_outage is ${check.feature.onOutage}.`,
    `The mode is ${check.mode}.`,
  ];
  return { outcome: outcomeOf(denial, check.mode), detail: sentences.filter(Boolean).join(' ') } as const;
}

const sentence = (message: string) => `${message.replace(/^\w/, (letter) => letter.toUpperCase())}.`;
