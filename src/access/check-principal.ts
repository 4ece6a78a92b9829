import type { Failure } from '../policy/conditions/condition.js';
import type { TraceStep } from '../policy/denial.js';
import type { Action, Policy } from '../policy/model.js';
import { bypassingRole } from './bypass.js';
import { type AccessDenial, accountState, capabilityMissing, unauthenticated } from './denials.js';
import type { Evaluator } from './evaluator.js';
import type { Principal } from './request.js';
import { failed, passed, skipped } from './trace.js';

const STEPS = ['principal', 'account_state', 'role'];

/** The steps about who is asking: an id, the state of the account, and a role. */
export function checkPrincipal(evaluator: Evaluator, action: Action, trace?: TraceStep[]): AccessDenial | undefined {
  if (action.openTo === 'everyone') {
    trace?.push(...STEPS.map((step) => skipped(step, 'The action is open to everyone.')));
    return undefined;
  }
  const { principal } = evaluator.request;
  if (principal?.id === undefined) return refuse('principal', unauthenticated(action), trace);
  trace?.push(passed('principal', 'The request has a principal id.'));

  return (
    checkAccountState(evaluator.policy, principal, action, trace) ?? checkRole(evaluator, principal, action, trace)
  );
}

function checkAccountState(policy: Policy, principal: Principal, action: Action, trace?: TraceStep[]) {
  const needed = action.minAccountState;
  if (needed === undefined) {
    trace?.push(skipped('account_state', 'The policy has no account states.'));
    return undefined;
  }
  const state = principal.accountState;
  if (rankOf(policy, state) >= rankOf(policy, needed)) {
    trace?.push(passed('account_state', `The account is "${state}", and the action needs "${needed}".`));
    return undefined;
  }
  const bypassing = bypassingRole(policy, principal, 'account_state');
  if (bypassing === undefined) return refuse('account_state', accountState(policy, action, state), trace);
  trace?.push(skipped('account_state', `Platform role "${bypassing}" bypasses the account state.`));
  return undefined;
}

function checkRole(evaluator: Evaluator, principal: Principal, action: Action, trace?: TraceStep[]) {
  if (action.openTo === 'signed_in') {
    trace?.push(skipped('role', 'The action is open to whoever is signed in.'));
    return undefined;
  }
  const sent = firstOf(principal.roles, action.roles) ?? firstOf(principal.platformRoles, action.platformRoles);
  if (sent === undefined) return checkConditionalRoles(evaluator, action, trace);
  trace?.push(passed('role', `Role "${sent}" grants the action.`));
  return undefined;
}

function checkConditionalRoles(evaluator: Evaluator, action: Action, trace?: TraceStep[]) {
  let doubt: Failure | undefined;
  for (const role of action.conditionalRoles) {
    const holds = evaluator.holds(role, action);
    if (holds === true) {
      trace?.push(passed('role', `Role "${role.name}" is held by its condition and grants the action.`));
      return undefined;
    }
    if (holds !== false) doubt ??= holds;
  }
  return refuse('role', capabilityMissing(action, doubt), trace);
}

function refuse(step: string, denial: AccessDenial, trace?: TraceStep[]): AccessDenial {
  trace?.push(failed(step, denial));
  return denial;
}

function rankOf(policy: Policy, state: string | undefined): number {
  return state === undefined ? -1 : (policy.accountStates.get(state) ?? -1);
}

function firstOf(held: readonly string[], granting: ReadonlySet<string>): string | undefined {
  for (const name of held) if (granting.has(name)) return name;
  return undefined;
}
