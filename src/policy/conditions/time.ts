import { LRUCache } from 'lru-cache';
import { DateTime, IANAZone } from 'luxon';
import { quote } from '../names.js';

const MAX_DURATION_LENGTH = 64;
const MAX_ZONE_LENGTH = 64;

const zones = new LRUCache<string, IANAZone>({ max: 1000 });

/** A time whose UTC fields read as the clock does in a zone. The evaluator's own lookup depends on the machine's zone. */
export function wallClock(time: Date, zoneName: string): Date {
  return new Date(time.getTime() + findZone(zoneName).offset(time.getTime()) * 60_000);
}

/** From 0, as CEL counts. The evaluator's own is a day short where the machine keeps summer time. */
export const dayOfYear = (time: Date): bigint => BigInt(DateTime.fromJSDate(time, { zone: 'utc' }).ordinal - 1);

/** The evaluator parses durations with a pattern that takes cubic time on a long run of digits. */
export function shortDuration(text: unknown): unknown {
  if (typeof text === 'string' && text.length > MAX_DURATION_LENGTH)
    throw new Error(`${quote(text)} is not a duration`);
  return text;
}

/** The evaluator would read a time without an offset in the machine's zone. */
export function zonedTimestamp(text: unknown): unknown {
  if (typeof text !== 'string' || /(z|[+-]\d\d:\d\d)$/i.test(text.slice(-6))) return text;
  throw new Error(`${quote(text)} is not a time such as 2026-01-31T08:00:00Z`);
}

function findZone(name: string): IANAZone {
  // Luxon keeps a formatter for each spelling for good, so it sees only one.
  const key = name.slice(0, MAX_ZONE_LENGTH).toLowerCase();
  const zone = zones.get(key) ?? new IANAZone(key);
  zones.set(key, zone);
  if (!zone.isValid) throw new Error(`${quote(name)} is not an IANA time zone`);
  return zone;
}
