export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;

export interface Period {
  name: string;
  end: number;
}

/** Steps from day to day until a new period begins. It is named after the local date on which that happens. */
export function calendarPeriod(reset: string, offsetMinutes: number, at: number): Period {
  const offset = offsetMinutes * MINUTE;
  const begins = (day: Date) => reset === 'daily' || (reset === 'weekly' ? day.getUTCDay() : day.getUTCDate()) === 1;
  let midnight = Math.floor((at + offset) / DAY) * DAY + DAY;
  while (!begins(new Date(midnight))) midnight += DAY;
  return { name: `until ${midnight}`, end: midnight - offset };
}

export function monthFrom(anchor: number, at: number): Period {
  let months = 0;
  while (monthsLater(anchor, months + 1) <= at) months++;
  return { name: `from ${monthsLater(anchor, months)}`, end: monthsLater(anchor, months + 1) };
}

function monthsLater(anchor: number, months: number): number {
  const date = new Date(anchor);
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + months];
  let day = date.getUTCDate();
  while (new Date(Date.UTC(year, month, day)).getUTCMonth() !== month % 12) day--;
  return Date.UTC(year, month, day) + (anchor % DAY);
}
