import { LRUCache } from 'lru-cache';
import { IANAZone } from 'luxon';
import { quote } from '../../names.js';
import { budget, fail } from '../budget.js';
import type { Table } from '../overload.js';
import { Duration, NANOS_PER_MILLISECOND, NANOS_PER_SECOND, Timestamp } from '../values.js';

const MAX_LENGTH = 64;
const STEPS_PER_PARSE = 20;
const STEPS_PER_ZONE = 500;
const DAY_MS = 86_400_000;

/** RFC 3339, which also allows a space for the T. */
const TIME = /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:\.(\d+))?(?:[Zz]|([+-]\d\d:\d\d))$/;
const OFFSET = /^([+-]?)([01]\d|2[0-3]):([0-5]\d)$/;
const DURATION = /^[+-]?(?:0|(?:(?:\d+(?:\.\d*)?|\.\d+)(?:ns|us|µs|μs|ms|s|m|h))+)$/;
const DURATION_PART = /(\d*)\.?(\d*)(ns|us|µs|μs|ms|s|m|h)/g;
const UNITS: Record<string, bigint> = {
  ns: 1n,
  us: 1000n,
  µs: 1000n,
  μs: 1000n,
  ms: NANOS_PER_MILLISECOND,
  s: NANOS_PER_SECOND,
  m: 60n * NANOS_PER_SECOND,
  h: 3600n * NANOS_PER_SECOND,
};

const zones = new LRUCache<string, IANAZone>({ max: 1000 });

function offsetMs(text: string): number {
  const [, sign, hours, minutes] = OFFSET.exec(text) ?? [];
  return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
}

/** Digits beyond the ninth are dropped. */
export function readTimestamp(text: string): Timestamp {
  const [, date, clock, fraction = '', offset = '00:00'] = (text.length <= MAX_LENGTH && TIME.exec(text)) || [];
  const local = Date.parse(`${date}T${clock}Z`);
  const time = local - offsetMs(offset);
  // JavaScript takes 30 February for a day in March, and 24:00 for the next midnight.
  if (Number.isNaN(time) || !new Date(local).toISOString().startsWith(`${date}T${clock}`))
    fail(`${quote(text)} is not a time such as 2026-01-31T08:00:00Z`);
  return new Timestamp(BigInt(time) * NANOS_PER_MILLISECOND + BigInt(fraction.slice(0, 9).padEnd(9, '0')));
}

function readDuration(text: string): Duration {
  if (text.length > MAX_LENGTH || !DURATION.test(text))
    fail(`${quote(text)} is not a duration such as 90s or 1h30m; the largest unit is h`);
  let nanos = 0n;
  for (const [, whole = '', fraction = '', unit = ''] of text.matchAll(DURATION_PART))
    nanos += (BigInt(whole + fraction) * (UNITS[unit] ?? 0n)) / 10n ** BigInt(fraction.length);
  return new Duration(text.startsWith('-') ? -nanos : nanos);
}

/** Towards the past, also before 1970. */
const floor = (nanos: bigint, unit: bigint) => nanos / unit - BigInt(nanos % unit < 0n);
const fractionOf = (nanos: bigint) => `.${String(nanos).padStart(9, '0')}`.replace(/\.?0*$/, '');

export function writeTimestamp({ nanos }: Timestamp): string {
  const seconds = floor(nanos, NANOS_PER_SECOND);
  return `${new Date(Number(seconds) * 1000).toISOString().slice(0, 19)}${fractionOf(nanos - seconds * NANOS_PER_SECOND)}Z`;
}

export function writeDuration({ nanos }: Duration): string {
  const length = nanos < 0n ? -nanos : nanos;
  return `${nanos < 0n ? '-' : ''}${length / NANOS_PER_SECOND}${fractionOf(length % NANOS_PER_SECOND)}s`;
}

/** How far a zone's clocks are ahead of UTC at a time. It is an IANA name or a fixed offset. */
export function zoneOffsetMs(name: string, time: number): number {
  if (OFFSET.test(name)) return offsetMs(name);
  // Luxon keeps a formatter for each spelling for good, so it sees only one.
  const key = name.length <= MAX_LENGTH && /^[a-z][\w+/-]*$/i.test(name) ? name.toLowerCase() : '?';
  const zone = zones.get(key) ?? new IANAZone(key);
  zones.set(key, zone);
  if (!zone.isValid) fail(`${quote(name)} is not an IANA time zone`);
  return Math.round(zone.offset(time) * 60) * 1000;
}

/** Each reads a date whose UTC fields are those of the zone's clock. */
export const CLOCK_FIELDS: Record<string, (date: Date) => number> = {
  getFullYear: (date) => date.getUTCFullYear(),
  getMonth: (date) => date.getUTCMonth(),
  getDate: (date) => date.getUTCDate(),
  getDayOfMonth: (date) => date.getUTCDate() - 1,
  getDayOfWeek: (date) => date.getUTCDay(),
  getDayOfYear: (date) => (date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY_MS,
  getHours: (date) => date.getUTCHours(),
  getMinutes: (date) => date.getUTCMinutes(),
  getSeconds: (date) => date.getUTCSeconds(),
  getMilliseconds: (date) => date.getUTCMilliseconds(),
};

function clockField([name, read]: [string, (date: Date) => number]): Table {
  const run = ({ nanos }: Timestamp, zone?: string) => {
    const time = Number(floor(nanos, NANOS_PER_MILLISECOND));
    if (zone !== undefined) budget.spend(STEPS_PER_ZONE);
    return BigInt(read(new Date(zone === undefined ? time : time + zoneOffsetMs(zone, time))));
  };
  return { [`timestamp.${name}(): int`]: run, [`timestamp.${name}(string): int`]: run };
}

const paid =
  <Value, Result>(convert: (value: Value) => Result) =>
  (value: Value) => {
    budget.spend(STEPS_PER_PARSE);
    return convert(value);
  };

const lengthIn = (unit: string) => (duration: Duration) => duration.nanos / (UNITS[unit] ?? 1n);

export const TIMES: Table = Object.assign(
  {
    'timestamp(string): timestamp': paid(readTimestamp),
    'timestamp(timestamp): timestamp': (time: Timestamp) => time,
    'timestamp(int): timestamp': (seconds: bigint) => new Timestamp(seconds * NANOS_PER_SECOND),
    'duration(string): duration': paid(readDuration),
    'duration(duration): duration': (duration: Duration) => duration,
    'int(timestamp): int': ({ nanos }: Timestamp) => floor(nanos, NANOS_PER_SECOND),
    'string(timestamp): string': paid(writeTimestamp),
    'string(duration): string': paid(writeDuration),
    'duration.getHours(): int': lengthIn('h'),
    'duration.getMinutes(): int': lengthIn('m'),
    'duration.getSeconds(): int': lengthIn('s'),
    'duration.getMilliseconds(): int': lengthIn('ms'),
  },
  ...Object.entries(CLOCK_FIELDS).map(clockField),
);
