import type { Feature } from '../policy/model.js';
import { DAY, HOUR } from '../subscription/cycle.js';
import { anchoredPeriodId, calendarPeriod, FOREVER } from './period.js';

/** Period ids from `first` to `last`, both included, in the order of their bytes. */
export interface PeriodRange {
  readonly first: string;
  readonly last: string;
}

const LONGEST = { hourly: HOUR, daily: DAY, weekly: 7 * DAY, monthly: 31 * DAY, yearly: 366 * DAY };
const WIDEST_OFFSET = 14 * HOUR;

/** Ranges, in order, that hold the id of every holder's current period, whatever its time zone and anchor. */
export function currentPeriodRanges({ reset, anchor }: Feature, now: number): PeriodRange[] {
  if (reset === 'never') return [{ first: FOREVER.id, last: FOREVER.id }];
  // An hour is named after the UTC hour in which it began, and the others after the local date.
  const [behind, ahead] = reset === 'hourly' ? [HOUR, 0] : [WIDEST_OFFSET, WIDEST_OFFSET];
  const idAt = (instant: number) => calendarPeriod(reset, 'UTC', instant).id;
  const calendar = { first: idAt(now - behind), last: idAt(now + ahead) };
  if (anchor === 'calendar') return [calendar];
  return [calendar, { first: anchoredPeriodId(reset, now - LONGEST[reset]), last: anchoredPeriodId(reset, now) }];
}
