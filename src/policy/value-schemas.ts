import { IANAZone } from 'luxon';
import { z } from 'zod';
import { booleanHint, nearestHint, numberHint } from './hints.js';
import { HOLDER_FORMS, holderId, holderKind } from './holder.js';
import type { Limit } from './limit.js';
import { MODES } from './model.js';

export const MAX_ID_BYTES = 256;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Why Postgres could not store a text as it is, if it could not. */
export function textFault(text: string): string | undefined {
  if (text.includes('\0')) return 'must not contain a NUL character';
  return text.isWellFormed() ? undefined : 'must be valid Unicode, but has a lone surrogate';
}

export function idFault(id: string): string | undefined {
  const isTooLong = id.length > MAX_ID_BYTES / 3 && Buffer.byteLength(id) > MAX_ID_BYTES;
  return isTooLong ? `must be at most ${MAX_ID_BYTES} bytes` : textFault(id);
}

const rejecting = (fault: (text: string) => string | undefined) => (text: string, context: z.RefinementCtx) => {
  const message = fault(text);
  if (message) context.addIssue({ code: 'custom', message });
};

export const text = z.string().superRefine(rejecting(textFault));

// Where a schema takes more forms than its type shows, `meta` gives them to the JSON Schema.
export const id = z
  .preprocess(
    (value) => (Number.isSafeInteger(value) ? String(value) : value),
    z.string().min(1, 'must not be empty').superRefine(rejecting(idFault)),
  )
  .meta({ type: ['string', 'integer'] });

export const holder = z
  .string()
  .superRefine(rejecting((name) => (holderKind(name) ? idFault(holderId(name)) : HOLDER_FORMS)));

export const mode = z.enum(MODES);

export const timeZone = z.string().superRefine((name, context) => {
  if (IANAZone.isValidZone(name)) return;
  const zones = Intl.supportedValuesOf('timeZone');
  const hint = nearestHint(zones.find((zone) => zone.endsWith(`/${name}`)) ?? name, zones);
  context.addIssue({ code: 'custom', message: 'must be an IANA time zone, such as Europe/Berlin', params: { hint } });
});

const QUOTED_WHOLE = '^(0|[1-9]\\d*)$';
const QUOTED_NUMBER = /^(-?[1-9]\d*|0(\.\d+)?)$/;

/** Spreadsheets and templates quote numbers. "1.000" stays text, since it may mean one or a thousand. */
function unquote(value: unknown): unknown {
  const isNumber = typeof value === 'string' && QUOTED_NUMBER.test(value);
  return isNumber ? Number(value) : value;
}

export const decimal = (min: number, max: number) =>
  z
    .preprocess(unquote, z.number().min(min).max(max))
    .meta({ type: ['number', 'string'], pattern: QUOTED_NUMBER.source });

export const whole = (min = 0, max = Number.MAX_SAFE_INTEGER) =>
  z.preprocess(unquote, z.int().min(min).max(max)).meta({ type: ['integer', 'string'], pattern: QUOTED_WHOLE });

export const fairUse = z.strictObject({
  limit: whole().describe('The number that users are shown.'),
  fair_use: z.boolean().optional().describe('The limit is shown and counted, but never denies.'),
});

function readLimit(written: unknown): Limit | undefined {
  const value = unquote(written);
  if (typeof value === 'boolean') return value;
  if (value === 'unlimited' || value === -1) return 'unlimited';
  if (typeof value === 'number') return Number.isSafeInteger(value) && value >= 0 ? Math.abs(value) : undefined;
  const { data } = fairUse.safeParse(value);
  return data?.fair_use ? { limit: data.limit, fair_use: true } : data?.limit;
}

export const limit = z.unknown().transform((written, context): Limit => {
  const value = readLimit(written);
  if (value !== undefined) return value;
  const found = written == null ? 'is empty' : `is ${JSON.stringify(written).slice(0, 80)}`;
  const forms = 'a whole number up to 2^53 - 1, unlimited, true, false or {limit: 1000, fair_use: true}';
  const hint =
    booleanHint(written) ??
    numberHint(written) ??
    (typeof written === 'string' ? nearestHint(written, ['unlimited']) : undefined);
  context.addIssue({ code: 'custom', message: `${found}, but a limit is ${forms}`, params: { hint } });
  return z.NEVER;
});

/** A mapping read into a Map, because zod's records drop a key named `__proto__`. */
export const mapOf = <Value extends z.ZodType>(value: Value, key: z.ZodType<string> = id) =>
  z.preprocess(
    (input) => (isRecord(input) && !(input instanceof Map) ? new Map(Object.entries(input)) : input),
    z.map(key, value),
  );

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  map: 'a mapping',
  date: 'a time',
};

function describeInput(input: unknown): string {
  if (input === null) return 'empty';
  if (Array.isArray(input)) return 'a list';
  return typeof input === 'object' ? 'a mapping' : (JSON.stringify(input) ?? '').slice(0, 80);
}

/** Words zod's findings as the rest of a sentence that starts with the field's name. */
export const plainWords: z.core.$ZodErrorMap = (issue) => {
  if (issue.input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, but is ${describeInput(issue.input)}`;
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.join(', ')}, but is ${describeInput(issue.input)}`;
    case 'too_small':
      if (issue.origin === 'array' || (issue.origin === 'string' && issue.minimum === 1)) return 'must not be empty';
      return `must be at least ${issue.minimum}`;
    case 'too_big':
      return `must be at most ${issue.maximum}${issue.origin === 'string' ? ' characters' : ''}`;
    default:
      return undefined;
  }
};
