import type { Path } from '../../policy/source/documents.js';
import { isRecord } from '../../policy/value-schemas.js';
import { instant } from './test-file.js';

export interface Difference {
  readonly path: Path;
  readonly expected: unknown;
  readonly actual: unknown;
}

/** Maps match as subsets and lists item by item. `null` means absent, and times compare as instants. */
export function compare(expected: unknown, actual: unknown, path: Path = []): Difference[] {
  if (isRecord(expected) && isRecord(actual)) {
    return Object.entries(expected).flatMap(([key, value]) =>
      compare(value, Object.hasOwn(actual, key) ? actual[key] : undefined, [...path, key]),
    );
  }
  if (Array.isArray(expected) && Array.isArray(actual) && expected.length === actual.length) {
    return expected.flatMap((item, index) => compare(item, actual[index], [...path, index]));
  }
  return matches(expected, actual) ? [] : [{ path, expected, actual }];
}

/** The path of every key and item within a value, parents first. */
export function pathsIn(value: unknown, path: Path = []): Path[] {
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(isRecord(value) ? value : {});
  return entries.flatMap(([key, part]) => [[...path, key], ...pathsIn(part, [...path, key])]);
}

function matches(expected: unknown, actual: unknown): boolean {
  if (expected === null) return isAbsent(actual);
  // As in a request, the id 12 is "12".
  if (Number.isInteger(expected) && typeof actual === 'string') return String(expected) === actual;
  return expected === actual || timeOf(expected) === timeOf(actual);
}

/** Protobuf cannot tell an empty list or map from an absent one. */
function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'object' && Object.keys(value).length === 0);
}

/** NaN, which equals nothing, for anything but a time. */
const timeOf = (value: unknown) => Date.parse(instant.safeParse(value).data ?? '');
