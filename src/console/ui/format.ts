const NUMBER = new Intl.NumberFormat('en');
const TIME = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short' });

export const formatNumber = (value: number) => NUMBER.format(value);

/** Times are shown in the browser's zone. */
export const formatTime = (time: string) => TIME.format(new Date(time));

export const capitalise = (text: string) => text.replace(/^[a-z]/, (letter) => letter.toUpperCase());

/** `past_due` is "Past due". */
export const inWords = (code: string) => capitalise(code.replaceAll('_', ' '));

/** A key such as `constructor` is an ordinary name in the API's maps. */
export function entryOf<Value>(map: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}
