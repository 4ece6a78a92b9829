import { z } from 'zod';
import { MAX_NAMED_HOLDERS, NOTHING, namedOrAll, type Reading, type Step } from './postgres/revisions.js';

const MAX_LENGTH = 2 ** 20;

/** A change from the process that made it, or else what a speaker has read. */
export interface Announcement {
  readonly step: Step & Partial<Reading>;
  readonly speaker?: string;
}

const name = z.string().max(64);
const holders = z.array(z.string()).max(MAX_NAMED_HOLDERS);
const position = z.object({ ledger: name, revision: z.int(), writer: name, switchWriter: name });
const announcement = z.object({
  speaker: name.optional(),
  step: z.object({
    from: position,
    to: position,
    holders: holders.or(z.literal('all')),
    parents: holders,
    settings: z.boolean(),
    readAt: z.number().optional(),
  }),
});

/** Gives nothing for what is malformed, or does not say which ledger it speaks of. */
export function readAnnouncement(text: string): Announcement | undefined {
  try {
    return text.length > MAX_LENGTH ? undefined : announcement.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** The fields beside `step` are for sidecars that go by revisions alone. */
export function announceChange(step: Step): string {
  // They drop a revision that they have. One that is out of reach, they act on without counting it.
  const revision = step.to.revision > step.from.revision ? step.to.revision : Number.MAX_SAFE_INTEGER;
  return JSON.stringify({ revision, holders: namedOrAll(step), settings: step.settings, step });
}

/** A step that is too long to repeat is left out, and whoever lacks it reads it from the ledger. */
export function announceReading(reading: Reading, speaker: string): string {
  const isLong = Math.max(reading.holders.length, reading.parents.length) > MAX_NAMED_HOLDERS;
  const step = isLong ? { ...reading, ...NOTHING, from: reading.to } : reading;
  return JSON.stringify({ revision: reading.to.revision, speaker, step });
}
