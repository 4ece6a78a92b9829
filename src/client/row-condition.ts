type ScalarType = 'string' | 'id' | 'number' | 'bool' | 'timestamp';
type Scalar = string | number | boolean;

/** A column of the row: `id`, `tenant` or `attrs.NAME`. */
type Field = { readonly field: string; readonly type: ScalarType | 'list<string>' | 'list<id>' | 'list<number>' };

type Operand =
  Field | { readonly item: number; readonly type: ScalarType } | { readonly value: Scalar } | { readonly size: Field };

type Test = 'eq' | 'lt' | 'le' | 'gt' | 'ge' | 'starts_with' | 'ends_with' | 'contains';

/** A test of one row. Each node is true or false: a test of a NULL is false, and `not` of that test is true. */
export type RowCondition =
  | { readonly op: 'and' | 'or'; readonly of: readonly RowCondition[] }
  | { readonly op: 'not'; readonly of: RowCondition }
  | { readonly op: 'present' | 'valid'; readonly of: Field }
  | { readonly op: Test; readonly left: Operand; readonly right: Operand }
  | { readonly op: 'in'; readonly left: Operand; readonly values: readonly Scalar[] }
  | { readonly op: 'elapsed_lt'; readonly from: Field; readonly to: Field; readonly nanos: string }
  | { readonly op: 'some'; readonly list: Field; readonly item: number; readonly where: RowCondition };
