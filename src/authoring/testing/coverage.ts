import { checkAccess } from '../../access/check-access.js';
import { Evaluator } from '../../access/evaluator.js';
import type { AccessRequest } from '../../access/request.js';
import type { TraceStep } from '../../policy/denial.js';
import type { Policy, Rule } from '../../policy/model.js';
import type { CallRecord } from '../../telemetry/call-record.js';

export interface CoverageReport {
  readonly actions: readonly { readonly name: string; readonly isAsked: boolean }[];
  readonly rules: readonly { readonly name: string; readonly seenTrue: boolean; readonly seenFalse: boolean }[];
  /** Of one point for each action and two for each rule. Rounded down to a tenth, so that only all is 100. */
  readonly percent: number;
}

/** Runs the rules of each answered Decide once more, so that the service neither knows of coverage nor pays for it. */
export class Coverage {
  private readonly asked = new Set<string>();
  private readonly seenTrue = new Set<Rule>();
  private readonly seenFalse = new Set<Rule>();

  constructor(private readonly policy: Policy) {}

  record({ method, request, at }: CallRecord): void {
    if (method === 'decide' && request.action !== undefined) this.replay({ ...request, action: request.action }, at);
    if (method === 'filter' && request.action !== undefined && this.policy.actions.has(request.action))
      this.asked.add(request.action);
  }

  report(): CoverageReport {
    const actions = [...this.policy.actions.keys()].map((name) => ({ name, isAsked: this.asked.has(name) }));
    const rules = this.policy.rules.map((rule) => ({
      name: rule.name,
      seenTrue: this.seenTrue.has(rule),
      seenFalse: this.seenFalse.has(rule),
    }));
    const points = actions.length + 2 * rules.length;
    const covered = this.asked.size + this.seenTrue.size + this.seenFalse.size;
    return { actions, rules, percent: points === 0 ? 100 : Math.floor((covered * 1000) / points) / 10 };
  }

  private replay(request: AccessRequest, now: number): void {
    const trace: TraceStep[] = [];
    const { action } = checkAccess(this.policy, request, now, trace);
    if (!action) return;
    this.asked.add(action.name);

    // The trace tells which rules the request reached, but not a false condition from one that failed.
    const reached = new Set(trace.map(({ rule }) => rule));
    const evaluator = new Evaluator(this.policy, request, now);
    for (const rule of [...action.denyRules, ...action.allowRules].filter(({ name }) => reached.has(name))) {
      const verdict = evaluator.verdictOf(rule, action);
      if (verdict === true) this.seenTrue.add(rule);
      if (verdict === false) this.seenFalse.add(rule);
    }
  }
}

export function formatCoverage({ actions, rules, percent }: CoverageReport): string {
  const unasked = actions.filter(({ isAsked }) => !isAsked);
  const partial = rules.filter(({ seenTrue, seenFalse }) => !seenTrue || !seenFalse);
  const lack = ({ seenTrue, seenFalse }: CoverageReport['rules'][number]) =>
    seenTrue ? 'never false' : seenFalse ? 'never true' : 'never true or false';
  const width = [...unasked, ...partial].reduce((widest, { name }) => Math.max(widest, name.length), 0);
  return [
    `Coverage: ${percent}%`,
    `  ${actions.length - unasked.length} of ${actions.length} actions asked for`,
    ...unasked.map(({ name }) => `    ${name.padEnd(width)}  never asked for`),
    `  ${rules.length - partial.length} of ${rules.length} rules seen both true and false`,
    ...partial.map((rule) => `    ${rule.name.padEnd(width)}  ${lack(rule)}`),
  ].join('\n');
}
