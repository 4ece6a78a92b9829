import { z } from 'zod';
import { isRecord } from '../../policy/value-schemas.js';
import { isInTimeRange, MAX_NESTING } from './limits.js';
import { FAULTS, misfit, type Path } from './misfit.js';

const LONE_SURROGATE = /\p{Surrogate}/u;
const RFC_3339 = z.iso.datetime({ offset: true });

export function readObject(json: unknown, path: Path): Record<string, unknown> {
  if (!isRecord(json)) throw misfit(path, 'must be an object');
  return json;
}

export function readList(json: unknown, path: Path): unknown[] {
  if (!Array.isArray(json)) throw misfit(path, 'must be a list');
  return json;
}

/** A whole number counts as text, since many apps number their ids. */
export function readText(json: unknown, path: Path): string {
  if (Number.isSafeInteger(json)) return String(json);
  if (typeof json !== 'string') throw misfit(path, 'must be text, or a whole number up to 2^53 - 1');
  if (LONE_SURROGATE.test(json)) throw misfit(path, 'must not have a lone surrogate');
  return json;
}

export function readBoolean(json: unknown, path: Path): boolean {
  if (typeof json !== 'boolean') throw misfit(path, 'must be true or false');
  return json;
}

export function readInt64(json: unknown, path: Path): number {
  if (typeof json === 'number' && Math.abs(json) > Number.MAX_SAFE_INTEGER) throw misfit(path, FAULTS.tooLarge);
  if (typeof json !== 'number' || !Number.isInteger(json)) throw misfit(path, 'must be a whole number');
  // Turns -0 into 0.
  return json + 0;
}

export function readInt32(json: unknown, path: Path): number {
  const number = readInt64(json, path);
  if (number !== (number | 0)) throw misfit(path, 'must fit in 32 bits');
  return number;
}

export function readTime(json: unknown, path: Path): Date {
  const { data } = RFC_3339.safeParse(typeof json === 'string' ? json.toUpperCase() : json);
  if (data === undefined) throw misfit(path, 'must be an RFC 3339 time, such as 2026-01-31T08:00:00Z');
  const time = new Date(data);
  if (!isInTimeRange(time.getTime())) throw misfit(path, FAULTS.outOfTime);
  return time;
}

/** The content of a Struct or Value, which ts-proto keeps as plain JSON. So it is checked, but not copied. */
export function readFreeForm(json: unknown, path: Path, depth = 0): unknown {
  if (typeof json === 'string') return readText(json, path);
  if (typeof json === 'number' && !Number.isFinite(json)) throw misfit(path, FAULTS.notFinite);
  if (typeof json !== 'object' || json === null) return json;

  if (depth === MAX_NESTING) throw misfit(path, FAULTS.tooDeep);
  if (!Array.isArray(json)) for (const key of Object.keys(json)) readText(key, path);
  for (const value of Object.values(json)) readFreeForm(value, path, depth + 1);
  return json;
}
