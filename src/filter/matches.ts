import type { Resource } from '../access/request.js';
import { readAttributes } from '../policy/conditions/attributes.js';
import { Misfit, Timestamp } from '../policy/conditions/values.js';
import { nanosOf } from './time.js';
import { type Field, type FieldType, type FilterResult, type Operand, type RowCondition, type Scalar, typeOf } from './tree.js';

export type Row = Pick<Resource, 'id' | 'tenant' | 'attrs'>;

/** A time is in nanoseconds. */
type Value = Scalar | bigint;
type Items = ReadonlyMap<number, Value>;

/** Whether a filter lets a row through, as its SQL would. */
export function matchesRow(result: FilterResult, row: Row): boolean {
  return result.matches === 'some' ? meets(result.condition, row, new Map()) : result.matches === 'all';
}

function meets(node: RowCondition, row: Row, items: Items): boolean {
  switch (node.op) {
    case 'and':
      return node.of.every((part) => meets(part, row, items));
    case 'or':
      return node.of.some((part) => meets(part, row, items));
    case 'not':
      return !meets(node.of, row, items);
    case 'present':
      return cellOf(node.of, row) !== undefined;
    case 'valid':
      return read(node.of, row) !== undefined;
    case 'some': {
      const list = read(node.list, row);
      return Array.isArray(list) && list.some((item) => meets(node.where, row, new Map(items).set(node.item, item)));
    }
    case 'elapsed_lt': {
      const [from, to] = [read(node.from, row), read(node.to, row)];
      return typeof from === 'bigint' && typeof to === 'bigint' && to - from < BigInt(node.nanos);
    }
    case 'in':
      return node.values.some((value) => meets({ op: 'eq', left: node.left, right: { value } }, row, items));
    default: {
      const type = typeOf(node.left, node.right);
      const [left, right] = [node.left, node.right].map((operand) => resolve(operand, type, row, items));
      return left !== undefined && right !== undefined && TESTS[node.op](left, right);
    }
  }
}

const TESTS = {
  eq: (a, b) => a === b,
  lt: (a, b) => isBefore(a, b),
  le: (a, b) => !isBefore(b, a),
  gt: (a, b) => isBefore(b, a),
  ge: (a, b) => !isBefore(a, b),
  starts_with: (a, b) => String(a).startsWith(String(b)),
  ends_with: (a, b) => String(a).endsWith(String(b)),
  contains: (a, b) => String(a).includes(String(b)),
} satisfies Record<string, (a: Value, b: Value) => boolean>;

function isBefore(a: Value, b: Value): boolean {
  if (typeof a !== 'string' || typeof b !== 'string') return a < b;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) < (b.codePointAt(at) ?? -1);
}

function resolve(operand: Operand, type: FieldType, row: Row, items: Items): Value | undefined {
  if ('value' in operand) return type === 'timestamp' ? nanosOf(String(operand.value)) : operand.value;
  if ('item' in operand) return items.get(operand.item);
  const value = read('size' in operand ? operand.size : operand, row);
  return Array.isArray(value) ? value.length : value;
}

function cellOf({ field }: Field, { id, tenant, attrs = {} }: Row): unknown {
  if (field === 'id' || field === 'tenant') return (field === 'id' ? id : tenant) ?? undefined;
  const name = field.slice('attrs.'.length);
  return Object.hasOwn(attrs, name) ? (attrs[name] ?? undefined) : undefined;
}

/** Undefined for what is absent or not of its type. */
function read(field: Field, row: Row): Value | Value[] | undefined {
  const value = readAttributes({ cell: cellOf(field, row) }, new Map([['cell', field.type]]), '').get('cell');
  if (value instanceof Timestamp) return value.nanos;
  const fits = [value].flat().every((item) => typeof item !== 'number' || Number.isFinite(item));
  return value instanceof Misfit || !fits ? undefined : (value as Value | Value[] | undefined);
}
