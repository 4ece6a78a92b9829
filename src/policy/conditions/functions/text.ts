// Sizes and indexes count code points, where JavaScript's count UTF-16 units.
import { budget, fail } from '../budget.js';
import type { Table } from '../overload.js';
import { format } from './format.js';

const SEARCH_COMPARISONS_PER_STEP = 64;
const HAS_PAIRS = /[\ud800-\udbff]/;
const SPACE = /\p{White_Space}/u;
const ESCAPES: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\v': 'v',
};

function read(text: string): string {
  budget.spendOnText(text.length);
  return text;
}

/** A search can take the product of the two lengths. */
function search(text: string, part: string): string {
  budget.spend((text.length * read(part).length) / SEARCH_COMPARISONS_PER_STEP);
  return read(text);
}

function sizeOf(text: string): bigint {
  if (!HAS_PAIRS.test(read(text))) return BigInt(text.length);
  let size = 0;
  for (let at = 0; at < text.length; at += widthAt(text, at)) size++;
  return BigInt(size);
}

const widthAt = (text: string, at: number) => ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);

/** Where the code point of this index begins. The end of the text has an index too. */
function offsetOf(text: string, index: bigint): number {
  read(text);
  let [at, left] = [0, Number(index)];
  for (; left > 0 && at < text.length; left--) at += widthAt(text, at);
  return left === 0 ? at : fail(`index ${index} is out of range`);
}

const indexAt = (text: string, offset: number) => (offset < 0 ? -1n : sizeOf(text.slice(0, offset)));

/** Into `most` parts, of which the last has all the rest. Below 0 there is no limit. */
function split(text: string, separator: string, most = -1n): string[] {
  if (separator === '') budget.spend(text.length);
  const parts = separator === '' ? [...text] : search(text, separator).split(separator);
  budget.spendOnText(parts.length);
  if (most < 0n || parts.length <= most) return parts;
  const last = Number(most) - 1;
  return most === 0n ? [] : [...parts.slice(0, last), parts.slice(last).join(separator)];
}

function join(parts: readonly unknown[], separator = ''): string {
  budget.spend(parts.length);
  let length = parts.length * separator.length;
  for (const part of parts) length += typeof part === 'string' ? part.length : fail('join() takes a list of text');
  budget.spendOnText(length);
  return parts.join(separator);
}

function replace(text: string, part: string, by: string, most = -1n): string {
  if (most === 0n) return text;
  const parts = part === '' ? ['', ...split(text, ''), ''] : split(text, part);
  if (part === '' && text === '') parts.length = 2;
  const count = most < 0n ? parts.length : Number(most) + 1;
  return join([join(parts.slice(0, count), by), ...parts.slice(count)], part);
}

function trim(text: string): string {
  let [start, end] = [0, read(text).length];
  while (start < end && SPACE.test(text.charAt(start))) start++;
  while (end > start && SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

function substring(text: string, start: bigint, end?: bigint): string {
  if (end !== undefined && end < start) fail(`index ${end} is out of range`);
  return text.slice(offsetOf(text, start), end === undefined ? undefined : offsetOf(text, end));
}

const IS_ASCII = /^\p{ASCII}*$/u;

/** `change` is given ASCII alone, since JavaScript would also turn the Kelvin sign into a k. */
const inAscii = (change: (text: string) => string) => (text: string) =>
  IS_ASCII.test(read(text)) ? change(text) : text.replace(/\p{ASCII}+/gu, change);

const length = (value: { length: number }) => BigInt(value.length);
const size = (map: Map<unknown, unknown>) => BigInt(map.size);

export const TEXT: Table = {
  'size(list<dyn>): int': length,
  'size(string): int': sizeOf,
  'size(map): int': size,
  'size(bytes): int': length,
  'list<dyn>.size(): int': length,
  'string.size(): int': sizeOf,
  'map.size(): int': size,
  'bytes.size(): int': length,
  'string.contains(string): bool': (text: string, part: string) => search(text, part).includes(part),
  'string.startsWith(string): bool': (text: string, part: string) => read(text).startsWith(read(part)),
  'string.endsWith(string): bool': (text: string, part: string) => read(text).endsWith(read(part)),
  'string.indexOf(string): int': (text: string, part: string) => indexAt(text, search(text, part).indexOf(part)),
  'string.indexOf(string, int): int': (text: string, part: string, from: bigint) =>
    indexAt(text, search(text, part).indexOf(part, offsetOf(text, from))),
  'string.lastIndexOf(string): int': (text: string, part: string) =>
    indexAt(text, search(text, part).lastIndexOf(part)),
  'string.lastIndexOf(string, int): int': (text: string, part: string, from: bigint) =>
    indexAt(text, search(text, part).lastIndexOf(part, offsetOf(text, from))),
  'string.charAt(int): string': (text: string, index: bigint) => {
    const at = offsetOf(text, index);
    return text.slice(at, at + widthAt(text, at));
  },
  'string.substring(int): string': substring,
  'string.substring(int, int): string': substring,
  'string.lowerAscii(): string': inAscii((text) => text.toLowerCase()),
  'string.upperAscii(): string': inAscii((text) => text.toUpperCase()),
  'string.trim(): string': trim,
  'string.reverse(): string': (text: string) => split(text, '').reverse().join(''),
  'string.replace(string, string): string': replace,
  'string.replace(string, string, int): string': replace,
  'string.split(string): list<string>': split,
  'string.split(string, int): list<string>': split,
  'list<string>.join(): string': join,
  'list<string>.join(string): string': join,
  'string.format(list<dyn>): string': format,
  'strings.quote(string): string': (text: string) => {
    budget.spend(text.length);
    return `"${text.replace(/[\\"\p{Cc}]/gu, (each) => (ESCAPES[each] ? `\\${ESCAPES[each]}` : each.replace(/[\\"]/, '\\$&')))}"`;
  },
};
