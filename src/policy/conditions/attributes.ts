import { Fault } from './budget.js';
import { readTimestamp } from './functions/time.js';
import { ANY_MAP, readType, type Type } from './types.js';
import { type Attributes, type AttributeType, type Declared, Misfit, NO_ATTRIBUTES, toConditionMap } from './values.js';

/** Each gives `undefined` for a value of another type. */
const READERS: Record<string, (value: unknown) => unknown> = {
  string: (value) => (typeof value === 'string' ? value : undefined),
  id: (value) => (typeof value === 'string' || Number.isSafeInteger(value) ? String(value) : undefined),
  number: (value) => (typeof value === 'number' ? value : undefined),
  bool: (value) => (typeof value === 'boolean' ? value : undefined),
  timestamp(value) {
    try {
      return typeof value === 'string' ? readTimestamp(value) : undefined;
    } catch (thrown) {
      if (thrown instanceof Fault) return undefined;
      throw thrown;
    }
  },
};

function readAttribute(value: unknown, type: AttributeType): unknown {
  if (!type.startsWith('list<')) return READERS[type]?.(value);
  const read = READERS[type.slice('list<'.length, -1)];
  const items = Array.isArray(value) && read ? value.map(read) : undefined;
  return items?.includes(undefined) ? undefined : items;
}

/** What was sent, as conditions see it. Where attributes are declared, null is absent and all others are left out. */
export function readAttributes(
  sent: Attributes | undefined,
  declared: Declared | undefined,
  owner: string,
): ReadonlyMap<string, unknown> {
  if (!declared) return toConditionMap(sent);
  if (!sent) return NO_ATTRIBUTES;
  const attributes = new Map<string, unknown>();
  for (const [name, type] of declared) {
    const value = Object.hasOwn(sent, name) ? sent[name] : undefined;
    if (value === null || value === undefined) continue;
    attributes.set(
      name,
      readAttribute(value, type) ?? new Misfit(`${owner}.${name} is not of its declared type, ${type}`),
    );
  }
  return attributes;
}

export function typeOfAttributes(declared: Declared | undefined, isOpen = false): Type {
  if (!declared) return ANY_MAP;
  const fields = new Map([...declared].map(([name, type]) => [name, readType(type.replace('number', 'double'))]));
  return { ...ANY_MAP, fields, isOpen };
}
