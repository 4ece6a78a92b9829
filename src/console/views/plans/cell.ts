import type { Limit } from '../../data/wire.js';

/** What one plan gives of one feature, and the ways to change it. */
export interface Cell {
  readonly limit: Limit;
  readonly look?: 'fallback' | 'changed' | 'capped';
  readonly note?: string;
  /** Takes the limit out of a plan that has no file to go back to. */
  readonly unset?: { readonly label: string; run(): Promise<unknown> };
  /** Goes back to the policy file. */
  readonly reset?: () => Promise<unknown>;
  save(limit: Limit): Promise<unknown>;
}
