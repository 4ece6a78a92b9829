import type { Verdict } from '../policy/conditions/condition.js';
import type { TraceStep } from '../policy/denial.js';
import type { Action, Rule } from '../policy/model.js';
import { bypassingRole } from './bypass.js';
import { type AccessDenial, crossTenant, noRuleAllows, ruleDenied, ruleError } from './denials.js';
import type { Evaluator } from './evaluator.js';
import { failed, passed, ruleStep, skipped } from './trace.js';

interface Ruling {
  denial?: AccessDenial;
  wouldDeny?: AccessDenial;
}

const STEPS = ['deny_rules', 'cross_tenant', 'allow_rules'];

/** The three rule steps. An action's rules are in order of name, so the first that decides wins a tie. */
export function checkRules(evaluator: Evaluator, action: Action, trace?: TraceStep[]): Ruling {
  const { principal, tenant, resource } = evaluator.request;
  const bypassing = bypassingRole(evaluator.policy, principal, 'governance');
  if (bypassing !== undefined) {
    trace?.push(...STEPS.map((step) => skipped(step, `Platform role "${bypassing}" bypasses the rules.`)));
    return { denial: undefined, wouldDeny: undefined };
  }
  const ruling = checkDenyRules(evaluator, action, trace);
  const isForeign = resource?.tenant !== undefined && resource.tenant !== tenant;
  ruling.denial ??= isForeign ? checkCrossing(evaluator, action, trace) : checkAllowRules(evaluator, action, trace);
  return ruling;
}

function checkDenyRules(evaluator: Evaluator, action: Action, trace?: TraceStep[]): Ruling {
  let denial: AccessDenial | undefined;
  let wouldDeny: AccessDenial | undefined;
  for (const rule of action.denyRules) {
    // A trace shows every rule. Without one, a rule that can change nothing is not run.
    if (!trace && (rule.logOnly ? wouldDeny : denial)) continue;
    const verdict = run(evaluator, rule, action, trace);
    if (verdict === false) continue;
    const found = verdict === true ? ruleDenied(action, rule) : ruleError(rule, verdict);
    if (rule.logOnly) wouldDeny ??= found;
    else denial ??= found;
  }
  trace?.push(denial ? failed('deny_rules', denial) : passed('deny_rules', 'No rule denies the action.'));
  return { denial, wouldDeny };
}

function checkAllowRules(evaluator: Evaluator, action: Action, trace?: TraceStep[]): AccessDenial | undefined {
  trace?.push(passed('cross_tenant', 'The request names no resource of another tenant.'));
  if (action.allowRules.length === 0) {
    trace?.push(skipped('allow_rules', 'No allow_if rule covers the action.'));
    return undefined;
  }
  let allowing: Rule | undefined;
  let error: AccessDenial | undefined;
  for (const rule of action.allowRules) {
    const verdict = run(evaluator, rule, action, trace);
    if (verdict === true) allowing ??= rule;
    else if (verdict !== false) error ??= ruleError(rule, verdict);
    if (allowing && !trace) break;
  }
  if (allowing) {
    trace?.push(passed('allow_rules', `Rule "${allowing.name}" allows the action.`, allowing.name));
    return undefined;
  }
  const denial = error ?? noRuleAllows(action);
  trace?.push(failed('allow_rules', denial));
  return denial;
}

/** The last two steps for a resource of another tenant: the rule that lets it cross also allows the action. */
function checkCrossing(evaluator: Evaluator, action: Action, trace?: TraceStep[]): AccessDenial | undefined {
  let crossing: Rule | undefined;
  let error: AccessDenial | undefined;
  let isAllowedWithinTenant = false;
  for (const rule of action.allowRules) {
    const verdict = run(evaluator, rule, action, trace);
    if (!rule.crossTenant) isAllowedWithinTenant ||= verdict === true;
    else if (verdict === true) crossing ??= rule;
    else if (verdict !== false) error ??= ruleError(rule, verdict);
    if (crossing && !trace) break;
  }
  if (crossing) {
    trace?.push(
      passed('cross_tenant', `Rule "${crossing.name}" allows the action across tenants.`, crossing.name),
      passed('allow_rules', `Rule "${crossing.name}" allows the action.`, crossing.name),
    );
    return undefined;
  }
  const denial = error && !isAllowedWithinTenant ? error : crossTenant(action, evaluator.request.tenant);
  trace?.push(failed('cross_tenant', denial));
  return denial;
}

function run(evaluator: Evaluator, rule: Rule, action: Action, trace?: TraceStep[]): Verdict {
  const verdict = evaluator.verdictOf(rule, action);
  trace?.push(ruleStep(rule, verdict));
  return verdict;
}
