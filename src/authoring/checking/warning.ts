import type { Problem } from '../../policy/source/problem.js';

/** Public: CI jobs filter by these. */
export const WARNING_CODES = [
  'unreachable_action',
  'unused_feature',
  'shadowed_route',
  'unreachable_route',
  'unknown_role',
  'unknown_account_state',
  'unknown_action',
  'unknown_data',
  'loose_denial',
  'always_fails',
  'ambiguous_value',
] as const;

export type WarningCode = (typeof WARNING_CODES)[number];

/** Something that loads, but is probably not what its author meant. */
export interface Warning extends Problem {
  readonly code: WarningCode;
}
