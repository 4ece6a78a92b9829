import type { AccessReason } from '../policy/denial.js';

export type ScalarType = 'string' | 'id' | 'number' | 'bool' | 'timestamp';
export type FieldType = ScalarType | 'list<string>' | 'list<id>' | 'list<number>';

/** An id is text, and a timestamp is RFC 3339 text in UTC. */
export type Scalar = string | number | boolean;

/** A column of the row: `id`, `tenant` or `attrs.NAME`. */
export type Field = { readonly field: string; readonly type: FieldType };

/** The item that the enclosing `some` with this number is looking at. */
export type Item = { readonly item: number; readonly type: ScalarType };

export type Operand =
  | Field
  | Item
  | { readonly value: Scalar }
  /** The number of items in a list. */
  | { readonly size: Field };

export type Comparison = 'eq' | 'lt' | 'le' | 'gt' | 'ge';
export type TextTest = 'starts_with' | 'ends_with' | 'contains';

/**
 * A test of one row, as plain JSON. Each node is true or false, never unknown: a test of something that is NULL is
 * false, and `not` of that test is true.
 */
export type RowCondition =
  /** All, or any, of two or more. */
  | { readonly op: 'and' | 'or'; readonly of: readonly RowCondition[] }
  /** Its node is false. That is never an `and`, an `or` or another `not`. */
  | { readonly op: 'not'; readonly of: RowCondition }
  /** The column is not NULL. */
  | { readonly op: 'present'; readonly of: Field }
  /** It is present and of its type: a finite number, a time in the years 1 to 9999, a list of such items. */
  | { readonly op: 'valid'; readonly of: Field }
  /** Text compares by code point, and numbers as doubles. `left` is never a value. */
  | { readonly op: Comparison; readonly left: Operand; readonly right: Operand }
  /** `left` equals one of two or more values. */
  | { readonly op: 'in'; readonly left: Operand; readonly values: readonly Scalar[] }
  /** `left` starts with, ends with or contains `right`, in which no character is special. */
  | { readonly op: TextTest; readonly left: Operand; readonly right: Operand }
  /** The time from one column to another is less than `nanos`, which is a whole number in decimal text. */
  | { readonly op: 'elapsed_lt'; readonly from: Field; readonly to: Field; readonly nanos: string }
  /** An item of the list meets `where`, in which it goes by the number `item`. */
  | { readonly op: 'some'; readonly list: Field; readonly item: number; readonly where: RowCondition };

export type FilterResult =
  | { readonly matches: 'all' }
  | { readonly matches: 'none'; readonly reason: AccessReason }
  | { readonly matches: 'some'; readonly condition: RowCondition };

export const isList = (type: FieldType) => type.startsWith('list<');

export const itemOf = (list: Field, item: number): Item => ({ item, type: list.type.slice(5, -1) as ScalarType });

/** The type that two operands are compared as. A value takes that of the other. */
export function typeOf(...operands: Operand[]): FieldType {
  for (const operand of operands) if (!('value' in operand)) return 'size' in operand ? 'number' : operand.type;
  throw new Error('A test needs an operand that reads the row');
}
