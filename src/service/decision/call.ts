import type { Asker } from '../../access/request.js';
import type { Action, Policy, Use } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { invalid } from '../errors.js';

/** Consume, Release and Refund name an action or a feature. */
export interface UsageRequest extends Asker {
  readonly action?: string;
  readonly feature?: string;
  readonly idempotencyKey?: string;
}

export function targetOf(policy: Policy, request: UsageRequest): { action?: Action; uses: readonly Use[] } {
  if ((request.action === undefined) === (request.feature === undefined))
    throw invalid('give one of action and feature');
  if (request.feature !== undefined) return { uses: [{ feature: featureNamed(policy, request.feature), cost: 1 }] };
  const action = policy.actions.get(request.action ?? '');
  if (!action) throw invalid(`unknown action ${quote(request.action ?? '')}`);
  return { action, uses: action.uses };
}

export function featureNamed(policy: Policy, name: string) {
  const feature = policy.features.get(name);
  if (!feature) throw invalid(`unknown feature ${quote(name)}`);
  return feature;
}
