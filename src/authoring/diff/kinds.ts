/** The ways in which a decision can change, the gravest first. */
export const CHANGE_KINDS = ['denied', 'allowed', 'would_deny', 'would_allow', 'reason'] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

export const FAILURE_KINDS = [...CHANGE_KINDS, 'unknown', 'any'] as const;
export type FailureKind = (typeof FAILURE_KINDS)[number];
