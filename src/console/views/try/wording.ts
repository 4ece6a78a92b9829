import { entryOf, inWords } from '../../ui/format.js';
import type { Tone } from '../../ui/layout.js';

const REASONS = {
  unknown_action: 'The policy has no such action.',
  unauthenticated: 'The user is not signed in.',
  account_state: "The user's account is not in a state that allows this.",
  capability_missing: "None of the user's roles allows this action.",
  rule_denied: 'A rule forbids it.',
  rule_error: 'A rule could not be checked. It may need a resource or other details.',
  cross_tenant: 'The resource belongs to another tenant.',
  no_rule_allows: 'No rule allows it for this resource.',
  tenant_required: 'The action needs a tenant.',
  no_subscription: 'There is no plan or subscription that covers it.',
  feature_disabled: 'A feature that it needs is off.',
  limit_exceeded: 'It would go over the limit.',
  member_limit_exceeded: "It would go over this member's budget.",
  parent_limit_exceeded: 'It would go over the limit that is shared with a parent tenant.',
  store_unavailable: 'The usage cannot be checked right now.',
};

const STEPS = {
  action: 'Known action',
  principal: 'Signed in',
  role: 'Roles',
  deny_if: 'Rule',
  allow_if: 'Rule',
  deny_rules: 'Rules that forbid',
  cross_tenant: 'Same tenant',
  allow_rules: 'Rules that allow',
  quota: 'Plan and usage',
};

const OUTCOMES: Record<string, { word: string; tone: Tone }> = {
  passed: { word: 'Passed', tone: 'good' },
  failed: { word: 'Failed', tone: 'danger' },
  would_fail: { word: 'Would fail', tone: 'warning' },
};

export const describeReason = (reason: string) => entryOf(REASONS, reason) ?? `${inWords(reason)}.`;

export const describeStep = (step: string) => entryOf(STEPS, step) ?? inWords(step);

export function describeOutcome(step: string, outcome: string): { word: string; tone: Tone } {
  // One rule that allows is enough, so this one has not decided anything.
  if (step === 'allow_if' && outcome === 'failed') return { word: 'Not met', tone: 'plain' };
  return entryOf(OUTCOMES, outcome) ?? { word: inWords(outcome), tone: 'plain' };
}
