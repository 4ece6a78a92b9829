import { budget } from './budget.js';
import { lookUp } from './containers.js';
import { compareNumbers, numberIn } from './numbers.js';
import { Duration, Named, Optional, Timestamp, typeNameOf } from './values.js';

/** Comparing text of this length costs no more than the step that asked for it. */
const SHORT = 256;

/** Values of different types are never equal, apart from numbers. */
export function equals(a: unknown, b: unknown): boolean {
  if (typeof a === 'string') {
    if (a.length > SHORT && typeof b === 'string' && a.length === b.length) budget.spendOnText(a.length);
    return a === b;
  }
  if (typeof a === 'boolean' || a === null || a === undefined) return a === b;
  const [x, y] = [numberIn(a), numberIn(b)];
  if (x !== undefined || y !== undefined) return x !== undefined && y !== undefined && compareNumbers(x, y) === 0;
  if (b === undefined || typeNameOf(a) !== typeNameOf(b)) return false;

  if (Array.isArray(a) && Array.isArray(b)) {
    if (a.length !== b.length) return false;
    budget.spend(a.length);
    return a.every((item, i) => equals(item, b[i]));
  }
  if (a instanceof Map && b instanceof Map) {
    if (a.size !== b.size) return false;
    budget.spend(a.size);
    for (const key of a.keys()) if (!equals(lookUp(a, key), lookUp(b, key))) return false;
    return true;
  }
  if (a instanceof Uint8Array) return compareBytes(a, b as Uint8Array) === 0;
  if (a instanceof Timestamp || a instanceof Duration) return a.nanos === (b as Duration).nanos;
  if (a instanceof Optional) return equals(a.value, (b as Optional).value);
  return a instanceof Named ? a.text === (b as Named).text : a === b;
}

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  budget.spendOnText(Math.min(a.length, b.length));
  return Buffer.compare(a, b);
}

/** By code point. JavaScript compares UTF-16 units, which puts an emoji before U+FF21. */
export function compareCodePoints(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  budget.spendOnText(shared);
  let at = 0;
  while (at < shared && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}
