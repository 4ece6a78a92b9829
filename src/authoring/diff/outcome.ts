import type { ChangeKind } from './kinds.js';

/** An answer, in the words of Decide. A denial has no `would_deny`. */
export interface Outcome {
  readonly reason: string;
  readonly would_deny?: string;
  /** The rule or the feature behind the reason. */
  readonly rule?: string;
  readonly feature?: string;
}

export const ALLOWED: Outcome = { reason: 'allowed' };

export const isAllowed = ({ reason }: Outcome) => reason === 'allowed';

export const isSameAnswer = (a: Outcome, b: Outcome) =>
  a.reason === b.reason && (!isAllowed(a) || a.would_deny === b.would_deny);

/** The access steps, then the quota steps. */
export function inSequence(access: Outcome, quota: Outcome): Outcome {
  return !isAllowed(access) || (isAllowed(quota) && access.would_deny) ? access : quota;
}

export function kindOfChange(old: Outcome, next: Outcome): ChangeKind {
  if (isAllowed(old) !== isAllowed(next)) return isAllowed(old) ? 'denied' : 'allowed';
  if (!isAllowed(old) || (old.would_deny && next.would_deny)) return 'reason';
  return next.would_deny ? 'would_deny' : 'would_allow';
}

export const CAUSES = {
  no_input: 'the line has no input',
  masked: 'a value that matters is masked',
  no_facts: "the holder's records are not in the line",
  degraded: 'a store was out of reach',
  usage_not_logged: 'the usage is not in the line',
  counted_differently: 'NEW would have counted other usage',
  cost_changed: 'a cost changes, and the log lacks some of the earlier usage',
  balance_changed: 'NEW may have carried over another balance',
  replay_disagrees: 'OLD does not give the logged answer',
} as const;

/** Why a call's answer cannot be known. */
export class Doubt {
  constructor(
    readonly cause: keyof typeof CAUSES,
    /** Made of the policies' names and the mask's paths only, so that there are few different ones. */
    readonly detail?: string,
  ) {}
}
