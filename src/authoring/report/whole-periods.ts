import { DateTime } from 'luxon';
import { cycleAt, HOUR, type Span, type Unit } from '../../subscription/cycle.js';

/** A calendar period's id has no zone in it, and no zone is further than this from UTC. */
const ZONE_MARGIN = 14 * HOUR;
const ANCHORED = /^(hourly|daily|weekly|monthly|yearly)@(.+)$/;
const CALENDAR: readonly (readonly [RegExp, 'hours' | 'days' | 'weeks' | 'months' | 'years'])[] = [
  [/^\d{4}-\d\d-\d\dT\d\dZ$/, 'hours'],
  [/^\d{4}-\d\d-\d\d$/, 'days'],
  [/^\d{4}-W\d\d$/, 'weeks'],
  [/^\d{4}-\d\d$/, 'months'],
  [/^\d{4}$/, 'years'],
];

/** Those of a feature's periods that the log covers from start to end. */
export function wholePeriods(ids: readonly string[], log: Span): string[] {
  const calendar = ids.filter((id) => !ANCHORED.test(id)).sort();
  return ids.filter((id) => {
    const [, unit, anchor = ''] = ANCHORED.exec(id) ?? [];
    if (unit) {
      const { start, end } = cycleAt(Date.parse(anchor), unit as Unit, Date.parse(anchor));
      return log.start <= start && end <= log.end;
    }
    const length = CALENDAR.find(([shape]) => shape.test(id))?.[1];
    if (!length) return false;
    const start = DateTime.fromISO(id, { zone: 'utc' });
    const margin = length === 'hours' ? 0 : ZONE_MARGIN;
    // Lines from the period before or after prove it in any zone.
    const hasStart = id !== calendar[0] || log.start <= start.toMillis() - margin;
    const hasEnd = id !== calendar.at(-1) || log.end >= start.plus({ [length]: 1 }).toMillis() + margin;
    return hasStart && hasEnd;
  });
}
