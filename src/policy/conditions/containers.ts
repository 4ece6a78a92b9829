import { shorten } from '../names.js';
import { budget, fail } from './budget.js';
import { exact, numberIn } from './numbers.js';
import { Misfit, PrincipalValue, ResourceValue, typeNameOf, Uint } from './values.js';

/** A `Uint` is an object, so a map that has one as a key must be searched for it. */
const withUints = new WeakSet<ReadonlyMap<unknown, unknown>>();

/** The value under a key, or `undefined`. A whole number finds its key whichever type each has. */
export function lookUp(map: ReadonlyMap<unknown, unknown>, key: unknown): unknown {
  const value = typeof key === 'string' || typeof key === 'boolean' ? map.get(key) : lookUpNumber(map, key);
  return value instanceof Misfit ? fail(value.cause) : value;
}

function lookUpNumber(map: ReadonlyMap<unknown, unknown>, key: unknown): unknown {
  const whole = wholeIn(key);
  if (whole === undefined || !withUints.has(map)) return map.get(whole);
  budget.spend(map.size);
  for (const [each, value] of map) if (numberIn(each) === whole) return value;
  return undefined;
}

function wholeIn(value: unknown): bigint | undefined {
  const number = numberIn(value);
  return typeof number !== 'number' ? number : Number.isInteger(number) ? BigInt(exact(number)) : undefined;
}

export function addEntry(map: Map<unknown, unknown>, key: unknown, value: unknown): void {
  if (!['string', 'bool', 'int', 'uint'].includes(typeNameOf(key))) fail(`a ${typeNameOf(key)} cannot be a map's key`);
  if (key instanceof Uint) withUints.add(map);
  if (lookUp(map, key) !== undefined) fail(`a map has the key ${showKey(key)} twice`);
  map.set(key, value);
}

export const hasFields = (value: unknown) =>
  value instanceof Map || value instanceof PrincipalValue || value instanceof ResourceValue;

/** `owner[key]`, or `undefined` if it is absent or the owner has no parts. */
export function partOf(owner: unknown, key: unknown): unknown {
  if (owner instanceof Map) return lookUp(owner, key);
  if (Array.isArray(owner)) {
    const index = wholeIn(key) ?? fail(`a list's index must be a whole number, but is ${showKey(key)}`);
    return index < 0n ? undefined : owner[Number(index)];
  }
  const isField = hasFields(owner) && typeof key === 'string' && Object.hasOwn(owner, key);
  return isField ? Reflect.get(owner, key) : undefined;
}

export const showKey = (key: unknown) =>
  typeof key === 'object' && !(key instanceof Uint)
    ? `a ${typeNameOf(key)}`
    : shorten(String(numberIn(key) ?? key), 80);
