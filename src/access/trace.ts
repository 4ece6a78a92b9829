import type { Verdict } from '../policy/conditions/condition.js';
import type { Denial, TraceStep } from '../policy/denial.js';
import type { Rule } from '../policy/model.js';

// These are called as `trace?.push(passed(…))`, which builds neither step nor text when nobody asked for a trace.

export const passed = (step: string, detail: string, rule?: string): TraceStep => ({
  step,
  outcome: 'passed',
  detail,
  rule,
});

export const skipped = (step: string, detail: string, rule?: string): TraceStep => ({
  step,
  outcome: 'skipped',
  detail,
  rule,
});

export const failed = (step: string, { message, rule }: Denial): TraceStep => ({
  step,
  outcome: 'failed',
  detail: message,
  rule,
});

/** A rule passes when it is in favour of the request: a true `allow_if`, or a false `deny_if`. */
export function ruleStep(rule: Rule, verdict: Verdict): TraceStep {
  const against = rule.logOnly ? 'would_fail' : 'failed';
  const finding = typeof verdict === 'boolean' ? `is ${verdict}` : `could not be evaluated: ${verdict.cause}`;
  const outcome = verdict === (rule.effect === 'allow') ? 'passed' : against;
  const caveat = outcome === 'would_fail' ? ' The rule is in log mode, and blocks nothing.' : '';
  return {
    step: `${rule.effect}_if`,
    outcome,
    detail: `The condition of "${rule.name}" ${finding}.${caveat}`,
    rule: rule.name,
  };
}
