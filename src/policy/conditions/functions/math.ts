import { budget, fail } from '../budget.js';
import { checkedInt, compareNumbers, type Numeric, numberIn } from '../numbers.js';
import type { Table } from '../overload.js';
import { Uint } from '../values.js';

/** The checker gathers several arguments into one list. Of equals, the first is kept. */
const extreme = (name: string, sign: number) => (given: unknown) => {
  const values: unknown[] = Array.isArray(given) ? given : [given];
  budget.spend(values.length);
  const numberOf = (value: unknown): Numeric => numberIn(value) ?? fail(`${name}() takes numbers`);
  const ahead = (a: unknown, b: unknown) => sign * compareNumbers(numberOf(a), numberOf(b));
  if (values.length === 0) fail(`${name}() takes at least one number`);
  return values.reduce((best, value) => (ahead(value, best) > 0 || Number.isNaN(value) ? value : best), values[0]);
};

function shift(value: bigint, by: bigint, direction: 1n | -1n): bigint {
  if (by < 0n) fail('a shift must not be negative');
  return by >= 64n ? 0n : BigInt.asUintN(64, BigInt.asUintN(64, value) << (by * direction));
}

const signOf = (value: bigint) => BigInt(Number(value > 0n) - Number(value < 0n));

const bitwise = (name: string, apply: (a: bigint, b: bigint) => bigint): Table => ({
  [`math.${name}(int, int): int`]: apply,
  [`math.${name}(uint, uint): uint`]: (a: Uint, b: Uint) => new Uint(apply(a.value, b.value)),
});

const shifting = (name: string, direction: 1n | -1n): Table => ({
  [`math.${name}(int, int): int`]: (value: bigint, by: bigint) => BigInt.asIntN(64, shift(value, by, direction)),
  [`math.${name}(uint, int): uint`]: ({ value }: Uint, by: bigint) => new Uint(shift(value, by, direction)),
});

const squareRoot = (value: unknown) => Math.sqrt(Number(numberIn(value)));

export const MATH: Table = {
  'math.greatest(dyn): dyn': extreme('math.greatest', 1),
  'math.least(dyn): dyn': extreme('math.least', -1),
  'math.ceil(double): double': Math.ceil,
  'math.floor(double): double': Math.floor,
  'math.trunc(double): double': Math.trunc,
  // Half goes away from 0.
  'math.round(double): double': (value: number) => Math.sign(value) * Math.round(Math.abs(value)),
  'math.abs(double): double': Math.abs,
  'math.abs(int): int': (value: bigint) => checkedInt(value * signOf(value)),
  'math.abs(uint): uint': (value: Uint) => value,
  'math.sign(double): double': Math.sign,
  'math.sign(int): int': signOf,
  'math.sign(uint): uint': ({ value }: Uint) => new Uint(signOf(value)),
  'math.sqrt(double): double': squareRoot,
  'math.sqrt(int): double': squareRoot,
  'math.sqrt(uint): double': squareRoot,
  'math.isNaN(double): bool': Number.isNaN,
  'math.isInf(double): bool': (value: number) => Math.abs(value) === Infinity,
  'math.isFinite(double): bool': Number.isFinite,
  ...bitwise('bitAnd', (a, b) => a & b),
  ...bitwise('bitOr', (a, b) => a | b),
  ...bitwise('bitXor', (a, b) => a ^ b),
  'math.bitNot(int): int': (value: bigint) => ~value,
  'math.bitNot(uint): uint': ({ value }: Uint) => new Uint(BigInt.asUintN(64, ~value)),
  ...shifting('bitShiftLeft', 1n),
  ...shifting('bitShiftRight', -1n),
};
