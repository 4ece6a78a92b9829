import { FIRST_TIME, floorTo, formatTime, LAST_TIME, nanosOf } from '../time.js';
import {
  type Comparison,
  type Field,
  type FieldType,
  isList,
  itemOf,
  type Operand,
  type RowCondition,
  type Scalar,
  typeOf,
} from '../tree.js';
import type { Bind, ColumnOf, Dialect, Piece } from './dialect.js';

const SIGNS = { eq: '=', lt: '<', le: '<=', gt: '>', ge: '>=' };
const MICROSECOND = 1000n;
/** More than the error of a single-precision column that is printed with six digits. */
const SLACK = 1e-5;

const isText = (type: FieldType) => type === 'string' || type === 'id';
const hasNul = (value: Scalar) => typeof value === 'string' && value.includes('\0');
const both = (...tests: string[]) => (tests.length > 1 ? `(${tests.join(' AND ')})` : tests.join(''));

/** SQL's NULL becomes false, so that NOT turns it into true. */
const definite = (test: string) => `COALESCE(${test}, FALSE)`;

/**
 * Writes a tree as SQL that is never NULL. An exact test can seldom use an index, so a looser one that can is put
 * before it. Under NOT that would be of no use, which is what `seeks` tells.
 */
export class Writer {
  private readonly items = new Map<number, string>();

  constructor(
    private readonly dialect: Dialect,
    private readonly columnOf: ColumnOf,
    private readonly bind: Bind,
  ) {}

  write(node: RowCondition, seeks = true): string {
    switch (node.op) {
      case 'and':
      case 'or':
        return `(${node.of.map((part) => this.write(part, seeks)).join(` ${node.op.toUpperCase()} `)})`;
      case 'not':
        return `(NOT ${this.write(node.of, false)})`;
      case 'present':
        return this.present(node.of);
      case 'valid':
        return this.valid(node.of);
      case 'in':
        return this.among(node.left, node.values, seeks);
      case 'starts_with':
      case 'ends_with':
      case 'contains':
        return definite(this.dialect.textTest(node.op, ...this.sides(node.left, node.right)));
      case 'elapsed_lt': {
        const elapsed = this.dialect.microseconds(this.columnOf(node.from), this.columnOf(node.to));
        const limit = -floorTo(-BigInt(node.nanos), MICROSECOND) / MICROSECOND;
        return definite(`${elapsed} < ${this.dialect.wholeNumber(limit, this.bind)}`);
      }
      case 'some':
        return both(
          this.present(node.list),
          this.some(node.list, node.item, () => this.write(node.where, false)),
        );
      default:
        return this.compare(node.op, node.left, node.right, seeks);
    }
  }

  private present(field: Field): string {
    const column = this.columnOf(field);
    return `(${isList(field.type) ? this.dialect.hasList(column) : `${column} IS NOT NULL`})`;
  }

  private valid(field: Field): string {
    if (!isList(field.type)) return this.fits(this.columnOf(field), field.type);
    const badItem = this.some(field, 0, (item) => `NOT ${this.fits(item, itemOf(field, 0).type)}`);
    return both(this.present(field), `NOT (${badItem})`);
  }

  private fits(sql: string, type: FieldType): string {
    if (type === 'number') {
      return definite(`ABS(${this.dialect.exact(sql, type)}) <= ${Number.MAX_VALUE}`);
    }
    if (type !== 'timestamp') return `(${sql} IS NOT NULL)`;
    return definite(`${sql} BETWEEN ${this.time(FIRST_TIME)} AND ${this.time(LAST_TIME)}`);
  }

  private some(list: Field, number: number, where: (item: string) => string): string {
    // No column's name starts with a dot, so the alias hides none.
    return this.dialect.some(this.columnOf(list), itemOf(list, number).type, `.item${number}`, (item) => {
      this.items.set(number, item);
      return where(item);
    });
  }

  private compare(op: Comparison, left: Operand, right: Operand, seeks: boolean): string {
    const type = typeOf(left);
    if ('field' in left && 'value' in right) {
      const column = this.columnOf(left);
      if (type === 'timestamp') return this.compareTime(op, column, nanosOf(String(right.value)));
      if (isText(type) && op === 'eq') return this.among(left, [right.value], seeks);
      if (type === 'bool' && right.value === false && op === 'eq')
        return both(`${column} IS NOT NULL`, `NOT ${column}`);
      if (type === 'bool' && op === 'eq') return both(`${column} IS NOT NULL`, column);
    }
    const near = seeks && type === 'number' && 'value' in right ? this.near(op, left, [Number(right.value)]) : [];
    const [a, b] = this.sides(left, right);
    return both(...near, definite(`${a()} ${SIGNS[op]} ${b()}`));
  }

  /** A column holds whole microseconds, and the database would round a finer time. */
  private compareTime(op: Comparison, column: string, nanos: bigint): string {
    const isBetween = nanos % MICROSECOND !== 0n;
    if (isBetween && op === 'eq') return 'FALSE';
    const sign = !isBetween ? SIGNS[op] : op === 'lt' || op === 'le' ? '<=' : '>';
    return both(`${column} IS NOT NULL`, `${column} ${sign} ${this.time(nanos)}`);
  }

  private time(nanos: bigint): string {
    return this.dialect.value(formatTime(floorTo(nanos, MICROSECOND)), 'timestamp', this.bind);
  }

  private among(left: Operand, all: readonly Scalar[], seeks: boolean): string {
    const type = typeOf(left);
    if (type === 'timestamp' || type === 'bool') {
      return `(${all.map((value) => this.compare('eq', left, { value }, seeks)).join(' OR ')})`;
    }
    const values = this.dialect.bytes ? all.filter((value) => !hasNul(value)) : all;
    if (values.length === 0) return 'FALSE';
    const loose: string[] = [];
    if (seeks && type === 'number') loose.push(...this.near('eq', left, values.map(Number)));
    else if (seeks && 'field' in left) {
      loose.push(this.dialect.lookUp(this.columnOf(left), type, values.map(String), this.bind));
    }
    const list = values.map((value) => this.dialect.value(value, type, this.bind)).join(', ');
    const exact = this.dialect.exact(this.read(left), type);
    return both(...loose, definite(values.length === 1 ? `${exact} = ${list}` : `${exact} IN (${list})`));
  }

  /** Whole bounds around numbers, since an index on any numeric type can take an integer. */
  private near(op: Comparison, left: Operand, values: readonly number[]): string[] {
    if (!('field' in left) || values.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER)) return [];
    const column = this.columnOf(left);
    const bound = (sign: string, value: number) =>
      `${column} ${sign} ${this.dialect.wholeNumber(BigInt(value), this.bind)}`;
    const ranges = values.map((value) => {
      const slack = (Math.abs(value) + 1) * SLACK;
      return both(
        ...(op === 'lt' || op === 'le' ? [] : [bound('>', Math.floor(value - slack))]),
        ...(op === 'gt' || op === 'ge' ? [] : [bound('<', Math.ceil(value + slack))]),
      );
    });
    return [`(${ranges.join(' OR ')})`];
  }

  private sides(left: Operand, right: Operand): [Piece, Piece] {
    const { dialect, bind } = this;
    const type = typeOf(left, right);
    const bytes = [left, right].some((side) => 'value' in side && hasNul(side.value)) ? dialect.bytes : undefined;
    const piece = (side: Operand) => () => {
      if ('value' in side) return bytes?.value(String(side.value), bind) ?? dialect.value(side.value, type, bind);
      return bytes?.of(this.read(side)) ?? dialect.exact(this.read(side), type);
    };
    return [piece(left), piece(right)];
  }

  private read(operand: Operand): string {
    if ('field' in operand) return this.columnOf(operand);
    if ('size' in operand) {
      return `(CASE WHEN ${this.present(operand.size)} THEN ${this.dialect.size(this.columnOf(operand.size))} END)`;
    }
    const item = 'item' in operand ? this.items.get(operand.item) : undefined;
    if (item === undefined) throw new Error('The operand is neither a column nor the item of an enclosing list');
    return item;
  }
}
