import type { UsageEvent } from '../usage.js';

/** An event, and its place in its shard's stream. */
export interface StreamEntry {
  readonly id: string;
  readonly event: UsageEvent;
}

export type RawEntry = [id: string, fields: string[]];

const numbersIn = (list = '') => list.split(',').map(Number);

/** An entry that cannot be read stays in the stream, where it shows as lag, and holds up no other. */
export function readEntry([id, fields]: RawEntry): StreamEntry | undefined {
  try {
    const event: UsageEvent = JSON.parse(fields[1] ?? '');
    // The first release looks for the deltas at the end.
    event.deltas = numbersIn(fields.at(-1));
    if (fields[2] === 'versions') event.versions = numbersIn(fields[3]);
    return Array.isArray(event.entries) ? { id, event } : undefined;
  } catch {
    return undefined;
  }
}

/** An id is a time, a dash and a count, neither with leading zeros. */
export function isBefore(a: string, b: string): boolean {
  const dash = a.indexOf('-');
  if (dash !== b.indexOf('-')) return dash < b.indexOf('-');
  if (a.length === b.length) return a < b;
  return a.startsWith(b.slice(0, dash)) ? a.length < b.length : a < b;
}
