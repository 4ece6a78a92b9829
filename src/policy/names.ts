/** Orders by code unit, so that no answer depends on the machine's locale. */
export const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

export const byName = (a: { readonly name: string }, b: { readonly name: string }): number =>
  compareText(a.name, b.name);

/** Quotes a caller's text for a message, cut short so that a huge value cannot bloat it. */
export function quote(text: string): string {
  return JSON.stringify(shorten(text, 80));
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

/** Never cuts a surrogate pair in two, which would leave text that is not valid Unicode. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\uD800-\uDBFF]$/, '')}…` : text;
}

export function formatPath(path: readonly PropertyKey[]): string {
  return path.map((key, i) => (typeof key === 'number' ? `[${key}]` : `${i > 0 ? '.' : ''}${String(key)}`)).join('');
}
