import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { calendarPeriod, type Period, periodOf } from '../../src/quota/period.js';
import { DAY, HOUR, type Unit } from '../../src/subscription/cycle.js';
import { compile, featureOf, lineage } from './support.js';

const UNITS: Unit[] = ['hourly', 'daily', 'weekly', 'monthly', 'yearly'];
const utc = (time: string) => Date.parse(`${time}Z`);
const minutes = (at: number) => new Date(at).toISOString().slice(0, 16);
const span = ({ start, end }: Period) => `${minutes(start)} ${minutes(end)}`;

const policy = compile(`features:
  stock: {type: count}
  calendar: {type: count, reset: monthly}
${UNITS.map((unit) => `  ${unit}: {type: count, reset: ${unit}, anchor: subscription}`).join('\n')}`);

describe('calendar periods', () => {
  // Start and end are in UTC.
  test.each<[string, Unit, string, string, string, string]>([
    ['a long month', 'monthly', 'UTC', '2026-01', '2026-01-01T00:00', '2026-02-01T00:00'],
    ['December', 'monthly', 'UTC', '2026-12', '2026-12-01T00:00', '2027-01-01T00:00'],
    ['a leap February', 'monthly', 'UTC', '2028-02', '2028-02-01T00:00', '2028-03-01T00:00'],
    ['a leap day', 'daily', 'UTC', '2028-02-29', '2028-02-29T00:00', '2028-03-01T00:00'],
    ['no leap day in 2100', 'daily', 'UTC', '2100-02-28', '2100-02-28T00:00', '2100-03-01T00:00'],
    ['a year far east', 'yearly', 'Pacific/Kiritimati', '2028', '2027-12-31T10:00', '2028-12-31T10:00'],
    ['a day of 23 hours', 'daily', 'Europe/Berlin', '2026-03-29', '2026-03-28T23:00', '2026-03-29T22:00'],
    ['a day of 25 hours', 'daily', 'Europe/Berlin', '2026-10-25', '2026-10-24T22:00', '2026-10-25T23:00'],
    ['a month with a change', 'monthly', 'Europe/Berlin', '2026-03', '2026-02-28T23:00', '2026-03-31T22:00'],
    ['the first 02:00', 'hourly', 'Europe/Berlin', '2026-10-25T00Z', '2026-10-25T00:00', '2026-10-25T01:00'],
    ['the second 02:00', 'hourly', 'Europe/Berlin', '2026-10-25T01Z', '2026-10-25T01:00', '2026-10-25T02:00'],
    ['before a missing midnight', 'daily', 'America/Havana', '2024-03-09', '2024-03-09T05:00', '2024-03-10T05:00'],
    ['a missing midnight', 'daily', 'America/Havana', '2024-03-10', '2024-03-10T05:00', '2024-03-11T04:00'],
    ['a doubled midnight', 'daily', 'America/Havana', '2024-11-03', '2024-11-03T04:00', '2024-11-04T05:00'],
    ['a month from a doubled midnight', 'monthly', 'America/Havana', '2020-11', '2020-11-01T04:00', '2020-12-01T05:00'],
    ['a month without midnight', 'monthly', 'America/Asuncion', '2023-10', '2023-10-01T04:00', '2023-11-01T03:00'],
    ['a doubled last hour', 'daily', 'America/Santiago', '2024-04-06', '2024-04-06T03:00', '2024-04-07T04:00'],
    [
      'a clock set back into yesterday',
      'daily',
      'America/St_Johns',
      '2010-11-07',
      '2010-11-07T02:30',
      '2010-11-08T03:30',
    ],
    ['before a skipped date', 'daily', 'Pacific/Apia', '2011-12-29', '2011-12-29T10:00', '2011-12-30T10:00'],
    ['23½ hours', 'daily', 'Australia/Lord_Howe', '2026-10-04', '2026-10-03T13:30', '2026-10-04T13:00'],
    ['24½ hours', 'daily', 'Australia/Lord_Howe', '2026-04-05', '2026-04-04T13:00', '2026-04-05T13:30'],
    [
      'an hour of 90 minutes',
      'hourly',
      'Australia/Lord_Howe',
      '2026-04-04T14Z',
      '2026-04-04T14:00',
      '2026-04-04T15:30',
    ],
    [
      'an hour of 30 minutes',
      'hourly',
      'Australia/Lord_Howe',
      '2026-10-03T15Z',
      '2026-10-03T15:30',
      '2026-10-03T16:00',
    ],
    ['an hour at +05:30', 'hourly', 'Asia/Kolkata', '2026-05-01T09Z', '2026-05-01T09:30', '2026-05-01T10:30'],
    ['an hour at +05:45', 'hourly', 'Asia/Kathmandu', '2026-05-01T09Z', '2026-05-01T09:15', '2026-05-01T10:15'],
    ['a day at −03:30', 'daily', 'America/St_Johns', '2026-01-10', '2026-01-10T03:30', '2026-01-11T03:30'],
    ['a month from +13:45 to +12:45', 'monthly', 'Pacific/Chatham', '2026-04', '2026-03-31T10:15', '2026-04-30T11:15'],
    ['week 1 from December', 'weekly', 'UTC', '2026-W01', '2025-12-29T00:00', '2026-01-05T00:00'],
    ['week 53 into January', 'weekly', 'UTC', '2026-W53', '2026-12-28T00:00', '2027-01-04T00:00'],
    ['Monday where Sunday is usual', 'weekly', 'America/New_York', '2027-W01', '2027-01-04T05:00', '2027-01-11T05:00'],
  ])('%s', (_, unit, zone, id, from, until) => {
    const [start, end] = [utc(from), utc(until)];
    for (const at of [start, start + HOUR / 3, end - 1]) {
      expect(calendarPeriod(unit, zone, end).start).toBe(end);
      expect(calendarPeriod(unit, zone, at)).toEqual({ id, start, end });
    }
  });

  test("the tenant's zone comes before the policy's, and is not inherited", () => {
    const monthOf = (...line: { timeZone?: string }[]) =>
      span(periodOf(featureOf(policy, 'calendar'), lineage(...line), 'Europe/Berlin', utc('2026-01-15T00:00')));
    expect(monthOf({ timeZone: 'Asia/Tokyo' })).toBe('2025-12-31T15:00 2026-01-31T15:00');
    expect(monthOf({}, { timeZone: 'Asia/Tokyo' })).toBe('2025-12-31T23:00 2026-01-31T23:00');
  });

  test.each(UNITS.slice(1))('a %s period has one id in every zone, so a new zone gives no fresh quota', (unit) => {
    const zones = ['UTC', 'Europe/Berlin', 'Asia/Kathmandu', 'America/St_Johns', 'Pacific/Honolulu'];
    expect(new Set(zones.map((zone) => calendarPeriod(unit, zone, utc('2026-07-15T12:00')).id)).size).toBe(1);
  });

  test('a stock has one period', () => {
    expect(periodOf(featureOf(policy, 'stock'), lineage({}), 'UTC', 0)).toMatchObject({
      start: -Infinity,
      end: Infinity,
    });
  });
});

describe('anchored periods', () => {
  const anchored = (unit: string, at: number, ...anchors: (number | undefined)[]) =>
    periodOf(featureOf(policy, unit), lineage(...anchors.map((anchor) => ({ anchor }))), 'Europe/Berlin', at);

  test.each([
    ['monthly', '2026-01-31T10:00', ['2026-02-28', '2026-03-31', '2026-04-30', '2026-05-31']],
    ['monthly', '2027-12-30T23:59', ['2028-01-30', '2028-02-29', '2028-03-30']],
    ['yearly', '2028-02-29T00:00', ['2029-02-28', '2030-02-28', '2031-02-28', '2032-02-29']],
    ['weekly', '2026-03-25T10:00', ['2026-04-01', '2026-04-08']],
    ['daily', '2026-03-28T10:00', ['2026-03-29', '2026-03-30']],
  ])('%s from %s keeps its day and its UTC time', (unit, anchor, dates) => {
    let at = utc(anchor);
    for (const date of dates) {
      at = anchored(unit, at, utc(anchor)).end;
      expect(minutes(at)).toBe(date + anchor.slice(10));
    }
  });

  test("the holder's own anchor, else the nearest ancestor's, else the calendar", () => {
    const [at, own, above] = [utc('2026-03-20T00:00'), utc('2026-01-10T08:00'), utc('2026-01-05T06:00')];
    expect(span(anchored('monthly', at, own, above))).toBe('2026-03-10T08:00 2026-04-10T08:00');
    expect(span(anchored('monthly', at, undefined, undefined, above))).toBe('2026-03-05T06:00 2026-04-05T06:00');
    expect(span(anchored('monthly', at, undefined))).toBe('2026-02-28T23:00 2026-03-31T22:00');
  });

  test('the first subscription opens a fresh period, even on the first of a month', () => {
    const anchor = utc('2026-02-28T23:00');
    expect(anchored('monthly', anchor, anchor).id).not.toBe(anchored('monthly', anchor, undefined).id);
    expect(anchored('monthly', anchor - 1, anchor).id).toBe('2026-02');
  });

  test('a feature on the calendar ignores the anchor', () => {
    expect(anchored('calendar', utc('2026-03-20T00:00'), utc('2026-01-10T08:00')).id).toBe('2026-03');
  });
});

describe('periods tile time', () => {
  const instant = fc.integer({ min: utc('2000-01-01T00:00'), max: utc('2040-01-01T00:00') });
  const settings = { seed: 1, unbiased: true };

  function expectTiled(periodAt: (at: number) => Period, at: number) {
    const period = periodAt(at);
    const [before, after] = [periodAt(period.start - 1), periodAt(period.end)];
    expect(period.start <= at && at < period.end).toBe(true);
    expect([before.end, after.start]).toEqual([period.start, period.end]);
    expect([periodAt(period.end - 1), periodAt(before.start), periodAt(period.start)]).toEqual([
      period,
      before,
      period,
    ]);
    expect(new Set([before.id, period.id, after.id]).size).toBe(3);
  }

  test('in every zone', () => {
    const zone = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
    const property = fc.property(fc.constantFrom(...UNITS), zone, instant, (unit, name, at) =>
      expectTiled((each) => calendarPeriod(unit, name, each), at),
    );
    fc.assert(property, { ...settings, numRuns: 200 });
  });

  test('around clock changes', () => {
    const changes: [string, string][] = [
      ['Europe/Berlin', '2026-10-25T01:00'],
      ['America/Havana', '2024-03-10T05:00'],
      ['America/Havana', '2020-11-01T05:00'],
      ['America/Santiago', '2024-04-07T03:00'],
      ['America/St_Johns', '2009-11-01T02:31'],
      ['Antarctica/Casey', '2010-03-04T15:00'],
      ['Asia/Pyongyang', '2018-05-04T15:00'],
      ['Australia/Lord_Howe', '2026-04-04T15:00'],
      ['Australia/Lord_Howe', '2026-10-03T15:30'],
      ['Pacific/Apia', '2011-12-30T10:00'],
      ['Pacific/Chatham', '2026-04-04T14:00'],
    ];
    const [unit, shift] = [fc.constantFrom(...UNITS.slice(0, 4)), fc.integer({ min: -2 * HOUR, max: 2 * HOUR })];
    const property = fc.property(unit, fc.constantFrom(...changes), shift, (each, [zone, change], by) =>
      expectTiled((at) => calendarPeriod(each, zone, at), utc(change) + by),
    );
    fc.assert(property, { ...settings, numRuns: 300 });
  });

  test('from every anchor', () => {
    const later = fc.integer({ min: 367 * DAY, max: 4000 * DAY });
    const property = fc.property(fc.constantFrom(...UNITS), instant, later, (unit, anchor, by) =>
      expectTiled((at) => periodOf(featureOf(policy, unit), lineage({ anchor }), 'UTC', at), anchor + by),
    );
    fc.assert(property, { ...settings, numRuns: 500 });
  });
});
