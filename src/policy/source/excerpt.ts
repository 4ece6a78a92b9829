import { eastAsianWidth } from 'get-east-asian-width';

/** How much of a long line is shown, and how much of that may come before the culprit. */
const WINDOW = 112;
const LEAD = 72;

/** What a terminal would obey, hide, or show as an ordinary space. */
const INVISIBLE = /(?! )[\p{Cc}\p{Cf}\p{Cs}\p{Z}]/gu;

export interface Excerpt {
  /** The whole line of the source. */
  readonly text: string;
  /** Of the culprit, in the same units as a column. */
  readonly length: number;
}

export const visible = (text: string): string =>
  text.replace(INVISIBLE, (character) => `<U+${codeOf(character).toString(16).toUpperCase().padStart(4, '0')}>`);

/** The source line and its underline. */
export function formatExcerpt({ text, length }: Excerpt, line: number, column: number): string[] {
  const start = column - 1;
  const from = text.length > WINDOW ? boundary(text, Math.max(0, start - LEAD)) : 0;
  const to = boundary(text, from + WINDOW);
  const end = boundary(text, Math.min(start + length, to));
  const show = (a: number, b: number) => visible(text.slice(a, b).replaceAll('\t', '    '));

  const before = `${from > 0 ? '…' : ''}${show(from, start)}`;
  const culprit = show(start, end);
  const after = `${show(end, to)}${to < text.length ? '…' : ''}`;
  const underline = ' '.repeat(widthOf(before)) + '^'.repeat(Math.max(1, widthOf(culprit)));
  return [`  ${line} | ${before}${culprit}${after}`.trimEnd(), `  ${' '.repeat(String(line).length)} | ${underline}`];
}

/** Moves an index out of the middle of a surrogate pair. */
const boundary = (text: string, index: number) => ((text.codePointAt(index - 1) ?? 0) > 0xffff ? index + 1 : index);

const codeOf = (character: string) => character.codePointAt(0) ?? 0;

function widthOf(text: string): number {
  let width = 0;
  for (const character of text.replace(/[\p{Mn}\p{Me}]/gu, '')) width += eastAsianWidth(codeOf(character));
  return width;
}
