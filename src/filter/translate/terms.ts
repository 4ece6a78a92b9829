import { allOf, and, anyOf, type Test } from '../logic.js';
import type { Field, Operand } from '../tree.js';

/** `add - subtract + nanos`, counted from 1970 unless it is a duration. */
export interface Time {
  readonly kind: 'time';
  readonly isDuration: boolean;
  readonly add?: Field;
  readonly subtract?: Field;
  readonly nanos: bigint;
}

/** A value of a condition, in terms of the row. A bool is always known, since it splits into two cases. */
export type Term =
  | { readonly kind: 'known'; readonly value: unknown }
  /** Text, an id or a number. */
  | { readonly kind: 'operand'; readonly operand: Operand }
  | Time
  | { readonly kind: 'column'; readonly list: Field }
  | { readonly kind: 'items'; readonly items: readonly Term[] };

/** What a node comes to. At most one `when` holds for a row, and where none does, the node fails. */
export type Cases = readonly { readonly when: Test; readonly term: Term }[];

/** The rows for which a node is true, and those for which it is false. For the rest it fails. */
export interface Truth {
  readonly yes: Test;
  readonly no: Test;
}

export const FAILS: Truth = { yes: false, no: false };

export const known = (value: unknown): Term => ({ kind: 'known', value });
export const always = (term: Term): Cases => [{ when: true, term }];
export const negate = ({ yes, no }: Truth): Truth => ({ yes: no, no: yes });

export function within(test: Test, cases: Cases): Cases {
  return cases.map(({ when, term }) => ({ when: and(test, when), term })).filter(({ when }) => when !== false);
}

export const casesOf = ({ yes, no }: Truth): Cases => [
  ...within(yes, always(known(true))),
  ...within(no, always(known(false))),
];

export function truthOf(cases: Cases): Truth {
  const where = (value: boolean) =>
    anyOf(cases.filter(({ term }) => term.kind === 'known' && term.value === value).map(({ when }) => when));
  return { yes: where(true), no: where(false) };
}

/** CEL's `||`, in which true absorbs a failure. */
export const anyTrue = (parts: readonly Truth[]): Truth => ({
  yes: anyOf(parts.map(({ yes }) => yes)),
  no: allOf(parts.map(({ no }) => no)),
});

export const allTrue = (parts: readonly Truth[]) => negate(anyTrue(parts.map(negate)));
