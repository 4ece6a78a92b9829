import { budget, fail } from '../budget.js';
import { compareBytes, compareCodePoints, equals } from '../compare.js';
import { lookUp } from '../containers.js';
import { checkedInt, compareNumbers, exactResult, type Numeric, numberIn } from '../numbers.js';
import type { Table } from '../overload.js';
import { Duration, Timestamp, Uint } from '../values.js';

type Time = Timestamp | Duration;

const divisor = <Value extends Numeric>(value: Value) => (Number(value) === 0 ? fail('division by zero') : value);

const ON_WHOLE: Record<string, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / divisor(b),
  '%': (a, b) => a % divisor(b),
};

const ON_DOUBLES: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => exactResult(a + b, a, b),
  '-': (a, b) => exactResult(a - b, a, b),
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => exactResult(a % divisor(b), a, b),
};

function arithmetic(operator: string): Table {
  const [onWhole, onDoubles] = [ON_WHOLE[operator], ON_DOUBLES[operator]];
  if (!onWhole || !onDoubles) return {};
  // JSON has only doubles, so without this `context.count + 1` would fail on every request.
  const mixed = (a: Numeric, b: Numeric) => onDoubles(Number(a), Number(operator === '/' ? divisor(b) : b));
  return {
    [`${operator}(double, int): double`]: mixed,
    [`${operator}(double, double): double`]: onDoubles,
    [`${operator}(int, int): int`]: (a: bigint, b: bigint) => checkedInt(onWhole(a, b)),
    [`${operator}(int, double): double`]: mixed,
    [`${operator}(uint, uint): uint`]: (a: Uint, b: Uint) => new Uint(onWhole(a.value, b.value)),
  };
}

const ORDERS: Record<string, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

function ordering([operator, holds]: [string, (order: number) => boolean]): Table {
  const numbers = ['double', 'int', 'uint'];
  const onNumbers = (a: unknown, b: unknown) => holds(compareNumbers(numberIn(a) ?? 0, numberIn(b) ?? 0));
  const onTimes = (a: Time, b: Time) => holds(Number(a.nanos - b.nanos));
  return {
    ...Object.fromEntries(numbers.flatMap((a) => numbers.map((b) => [`${operator}(${a}, ${b}): bool`, onNumbers]))),
    [`${operator}(timestamp, timestamp): bool`]: onTimes,
    [`${operator}(duration, duration): bool`]: onTimes,
    [`${operator}(string, string): bool`]: (a: string, b: string) => holds(compareCodePoints(a, b)),
    [`${operator}(bytes, bytes): bool`]: (a: Uint8Array, b: Uint8Array) => holds(compareBytes(a, b)),
    [`${operator}(bool, bool): bool`]: (a: boolean, b: boolean) => holds(Number(a) - Number(b)),
  };
}

export const OPERATORS: Table = Object.assign(
  {
    '==(dyn, dyn): bool': equals,
    '!=(dyn, dyn): bool': (a: unknown, b: unknown) => !equals(a, b),
    '!(bool): bool': (a: boolean) => !a,
    '-(int): int': (a: bigint) => checkedInt(-a),
    '-(double): double': (a: number) => -a,
    'in(dyn, list<dyn>): bool': (item: unknown, items: unknown[]) => {
      budget.spend(items.length);
      return items.some((each) => equals(item, each));
    },
    'in(dyn, map): bool': (key: unknown, map: Map<unknown, unknown>) => lookUp(map, key) !== undefined,
  },
  ...Object.keys(ON_WHOLE).map(arithmetic),
  ...Object.entries(ORDERS).map(ordering),
  {
    '+(string, string): string': (a: string, b: string) => {
      budget.spendOnText(a.length + b.length);
      return a + b;
    },
    '+(bytes, bytes): bytes': (a: Uint8Array, b: Uint8Array) => {
      budget.spendOnText(a.length + b.length);
      return Buffer.concat([a, b]);
    },
    '+(list<A>, list<A>): list<A>': (a: unknown[], b: unknown[]) => {
      budget.spend(a.length + b.length);
      return a.concat(b);
    },
    '+(timestamp, duration): timestamp': (a: Time, b: Time) => new Timestamp(a.nanos + b.nanos),
    '+(duration, timestamp): timestamp': (a: Time, b: Time) => new Timestamp(a.nanos + b.nanos),
    '+(duration, duration): duration': (a: Time, b: Time) => new Duration(a.nanos + b.nanos),
    '-(timestamp, duration): timestamp': (a: Time, b: Time) => new Timestamp(a.nanos - b.nanos),
    '-(timestamp, timestamp): duration': (a: Time, b: Time) => new Duration(a.nanos - b.nanos),
    '-(duration, duration): duration': (a: Time, b: Time) => new Duration(a.nanos - b.nanos),
  },
);
