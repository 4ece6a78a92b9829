import { fail } from './budget.js';
import { Uint } from './values.js';

export type Numeric = number | bigint;

/** The numbers that a condition spells out are exact. Those of a request have been through JSON's doubles. */
let areExact = false;

export function withExactNumbers<Result>(work: () => Result): Result {
  const before = areExact;
  areExact = true;
  try {
    return work();
  } finally {
    areExact = before;
  }
}

export const numberIn = (value: unknown): Numeric | undefined =>
  typeof value === 'number' || typeof value === 'bigint' ? value : value instanceof Uint ? value.value : undefined;

const isLarge = (value: Numeric) => value > Number.MAX_SAFE_INTEGER || value < Number.MIN_SAFE_INTEGER;
const mayBeRounded = (value: Numeric) => !areExact && typeof value === 'number' && isLarge(value);

/** Fails where every digit matters. */
export function exact<Value extends Numeric>(value: Value): Value {
  return mayBeRounded(value) ? fail(`${value} is too large to have kept all its digits; send it as text`) : value;
}

/** Fails a sum or a remainder that is all lost digits. */
export function exactResult(result: number, a: Numeric, b: Numeric): number {
  if (!isLarge(result)) [a, b].forEach(exact);
  return result;
}

/** Below, at or above 0, or NaN. A small number is surely not a large one, but of two large ones nothing is sure. */
export function compareNumbers(a: Numeric, b: Numeric): number {
  if (isLarge(a) && isLarge(b) && ![a, b].some((each) => Math.abs(Number(each)) === Infinity)) {
    [a, b].forEach(exact);
    // CEL reads a whole number as a double beside one.
    if (typeof a !== typeof b) return Math.sign(Number(a) - Number(b));
  }
  if (a < b) return -1;
  if (a > b) return 1;
  // NaN would make a `deny_if` quietly false.
  return a <= b ? 0 : areExact ? Number.NaN : fail('it compares a value that is not a number');
}

export const checkedInt = (value: bigint): bigint =>
  value === BigInt.asIntN(64, value) ? value : fail(`integer overflow: ${value}`);

/** A whole number as the id that it stands for. */
export function asId(value: unknown): unknown {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  // Past 2^53 a number has lost digits, and "not equal" could be wrong.
  if (Number.isInteger(value)) fail(`${value} is too large to compare with an id; send it as text`);
  return value instanceof Uint ? String(value.value) : value;
}
