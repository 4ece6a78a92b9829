import { compareText, quote } from '../../names.js';
import { budget, fail } from '../budget.js';
import { lookUp } from '../containers.js';
import { exact, numberIn } from '../numbers.js';
import { Duration, Named, Timestamp, typeNameOf } from '../values.js';
import { decodeText, encodeBytes } from './conversions.js';
import { writeDuration, writeTimestamp } from './time.js';

const CLAUSE = /%(?:\.(\d{1,2}))?(.?)/gs;
const MAX_PRECISION = 20;
const STEPS_PER_CLAUSE = 100;

/** `%s`, `%d`, `%f`, `%e`, `%b`, `%o`, `%x` and `%X`, as CEL's string extension has them. */
export function format(text: string, values: readonly unknown[]): string {
  budget.spendOnText(text.length);
  let next = 0;
  return text.replace(CLAUSE, (clause, precision: string | undefined, verb: string) => {
    budget.spend(STEPS_PER_CLAUSE);
    if (clause === '%%') return '%';
    if (next === values.length) fail('format() has too few values');
    const value = values[next++];
    const fits = precision === undefined || ('fe'.includes(verb) && Number(precision) <= MAX_PRECISION);
    return (
      (fits ? write(verb, value, Number(precision ?? 6)) : undefined) ??
      fail(`${quote(clause)} cannot format a ${typeNameOf(value)}`)
    );
  });
}

function write(verb: string, value: unknown, precision: number): string | undefined {
  if (verb === 's') return show(value);
  const number = numberIn(value);
  if (typeof number === 'number' && !Number.isFinite(number)) return /[def]/.test(verb) ? String(number) : undefined;
  if (verb === 'b' && typeof value === 'boolean') return String(Number(value));
  if (verb === 'X') return write('x', value, precision)?.toUpperCase();
  if (verb === 'x' && typeof value === 'string') return encodeBytes(Buffer.from(value), 'hex');
  if (verb === 'x' && value instanceof Uint8Array) return encodeBytes(value, 'hex');
  if (number === undefined) return undefined;
  if (verb === 'f') return rounded(number, precision, 'standard');
  if (verb === 'e')
    return rounded(number, precision, 'scientific').replace(
      /E(-?)(\d+)/,
      (_, sign, power) => `e${sign || '+'}${power.padStart(2, '0')}`,
    );
  // JSON's whole numbers are doubles.
  const isWhole = typeof number === 'bigint' || (verb === 'd' && Number.isInteger(number));
  const radix = { d: 10, b: 2, o: 8, x: 16 }[verb];
  return isWhole && radix ? BigInt(exact(number)).toString(radix) : undefined;
}

const formats = new Map<string, Intl.NumberFormat>();

/** A tie goes to the even digit, which `toFixed` does not do. The number is written out, or its shortest form would be rounded. */
function rounded(number: number | bigint, digits: number, notation: 'standard' | 'scientific'): string {
  const options = {
    notation,
    useGrouping: false,
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    roundingMode: 'halfEven',
  } as const;
  const known = formats.get(notation + digits) ?? new Intl.NumberFormat('en-US', options);
  formats.set(notation + digits, known);
  return known.format(typeof number === 'number' ? (number.toPrecision(100) as `${number}`) : number);
}

function show(value: unknown): string {
  budget.spend(1);
  if (typeof value === 'string') budget.spendOnText(value.length);
  if (value instanceof Uint8Array) return decodeText(value);
  if (value instanceof Timestamp) return writeTimestamp(value);
  if (value instanceof Duration) return writeDuration(value);
  if (value instanceof Named) return value.text;
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (value instanceof Map) {
    const entries = [...value.keys()].map((key) => [show(key), show(lookUp(value, key))] as const);
    return `{${entries
      .sort(([a], [b]) => compareText(a, b))
      .map((entry) => entry.join(': '))
      .join(', ')}}`;
  }
  const number = numberIn(value);
  if (number !== undefined) return String(Number.isFinite(Number(number)) ? exact(number) : number);
  return typeof value === 'object' && value !== null
    ? fail(`"%s" cannot format a ${typeNameOf(value)}`)
    : String(value);
}
