import type { Field, FieldType, Scalar, ScalarType, TextTest } from '../tree.js';

/** Binds a value and returns its placeholder. Calls must come in the order of the text. */
export type Bind = (value: Scalar) => string;

/** Writes a piece of SQL, binding its values anew each time. */
export type Piece = () => string;

/** What differs between databases. `sql` is a column or an item of a list. */
export interface Dialect {
  quote(identifier: string): string;
  placeholder(position: number): string;
  /** In a form that compares as a condition would, whatever the column's own type and collation. */
  exact(sql: string, type: FieldType): string;
  value(value: Scalar, type: FieldType, bind: Bind): string;
  /** Set where text cannot hold NUL. A test with such a value is made on bytes. */
  readonly bytes?: { of(sql: string): string; value(text: string, bind: Bind): string };
  /** A test that an index can answer, and that is true at least wherever the column's text is one of `values`. */
  lookUp(column: string, type: FieldType, values: readonly string[], bind: Bind): string;
  wholeNumber(value: bigint, bind: Bind): string;
  textTest(op: TextTest, whole: Piece, part: Piece): string;
  microseconds(from: string, to: string): string;
  hasList(column: string): string;
  size(column: string): string;
  /** `where` gets the item, which is NULL if it is not of the list's type. */
  some(column: string, type: ScalarType, alias: string, where: (item: string) => string): string;
}

export type ColumnOf = (field: Field) => string;
