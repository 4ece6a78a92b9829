import { quote } from '../../names.js';
import { budget, fail } from '../budget.js';
import { checkedInt, exact } from '../numbers.js';
import type { Table } from '../overload.js';
import { Named, Optional, typeNameOf, Uint } from '../values.js';

const TRUTHS = new Map([
  ...['1', 't', 'true', 'TRUE', 'True'].map((text) => [text, true] as const),
  ...['0', 'f', 'false', 'FALSE', 'False'].map((text) => [text, false] as const),
]);
const MAX_NUMBER_LENGTH = 1000;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Where CEL's name of a type is not the one that messages use. */
export const TYPE_NAMES = new Map([
  ['null', 'null_type'],
  ['timestamp', 'google.protobuf.Timestamp'],
  ['duration', 'google.protobuf.Duration'],
  ['optional', 'optional_type'],
  ['IP', 'net.IP'],
  ['CIDR', 'net.CIDR'],
]);

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const same = (value: unknown) => value;

function readWhole(text: string, form: RegExp): bigint {
  return text.length <= MAX_NUMBER_LENGTH && form.test(text)
    ? BigInt(text)
    : fail(`${quote(text)} is not a whole number`);
}

function readDouble(text: string): number {
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^nan$/i.test(text)) return Number.NaN;
  const value = text.length <= MAX_NUMBER_LENGTH && DECIMAL.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value : fail(`${quote(text)} is not a number`);
}

const truncate = (value: number, above: number, below: number) =>
  value > above && value < below ? BigInt(Math.trunc(exact(value))) : fail(`integer overflow: ${value}`);

export function decodeText(bytes: Uint8Array): string {
  budget.spendOnText(bytes.length);
  try {
    return utf8.decode(bytes);
  } catch {
    return fail('the bytes are not UTF-8');
  }
}

export function encodeBytes(bytes: Uint8Array, encoding: 'hex' | 'base64'): string {
  budget.spendOnText(2 * bytes.length);
  return Buffer.from(bytes).toString(encoding);
}

function decodeBase64(text: string): Uint8Array {
  budget.spendOnText(text.length);
  const bytes = Buffer.from(text, 'base64');
  // Node skips whatever it cannot read.
  const written = bytes.toString('base64');
  return text === written || text === written.replace(/=+$/, '') ? bytes : fail(`${quote(text)} is not base64`);
}

function isZero(value: unknown): boolean {
  if (value instanceof Map) return value.size === 0;
  if (Array.isArray(value) || value instanceof Uint8Array) return value.length === 0;
  if (value instanceof Uint) return value.value === 0n;
  return (
    (typeNameOf(value) === 'duration' && Reflect.get(value as object, 'nanos') === 0n) ||
    (!value && !Number.isNaN(value))
  );
}

export const CONVERSIONS: Table = {
  'dyn(dyn): dyn': same,
  'type(dyn): type': (value: unknown) => new Named('type', TYPE_NAMES.get(typeNameOf(value)) ?? typeNameOf(value)),
  'bool(bool): bool': same,
  'bool(string): bool': (text: string) => TRUTHS.get(text) ?? fail(`${quote(text)} is not true or false`),
  'int(int): int': checkedInt,
  'int(uint): int': ({ value }: Uint) => checkedInt(value),
  'int(double): int': (value: number) => truncate(value, -(2 ** 63), 2 ** 63),
  'int(string): int': (text: string) => checkedInt(readWhole(text, /^[+-]?\d+$/)),
  'uint(uint): uint': same,
  'uint(int): uint': (value: bigint) => new Uint(value),
  'uint(double): uint': (value: number) => new Uint(truncate(value, -1, 2 ** 64)),
  'uint(string): uint': (text: string) => new Uint(readWhole(text, /^\+?\d+$/)),
  'double(double): double': same,
  'double(int): double': Number,
  'double(uint): double': ({ value }: Uint) => Number(value),
  'double(string): double': readDouble,
  'string(string): string': same,
  'string(bool): string': String,
  'string(int): string': String,
  'string(uint): string': ({ value }: Uint) => String(value),
  'string(double): string': (value: number) =>
    Math.abs(value) === Infinity ? `${value > 0 ? '+' : '-'}Inf` : String(exact(value)),
  'string(bytes): string': decodeText,
  'bytes(bytes): bytes': same,
  'bytes(string): bytes': (text: string) => {
    budget.spendOnText(text.length);
    return Buffer.from(text);
  },
  'bytes.string(): string': decodeText,
  'bytes.hex(): string': (bytes: Uint8Array) => encodeBytes(bytes, 'hex'),
  'bytes.base64(): string': (bytes: Uint8Array) => encodeBytes(bytes, 'base64'),
  'bytes.at(int): int': (bytes: Uint8Array, index: bigint) =>
    BigInt(bytes[Number(index)] ?? fail(`index ${index} is out of range`)),
  'base64.encode(bytes): string': (bytes: Uint8Array) => encodeBytes(bytes, 'base64'),
  'base64.decode(string): bytes': decodeBase64,

  'optional.of(A): optional<A>': (value: unknown) => new Optional(value),
  'optional.ofNonZeroValue(A): optional<A>': (value: unknown) => (isZero(value) ? Optional.NONE : new Optional(value)),
  'optional.none(): optional<dyn>': () => Optional.NONE,
  'optional<A>.hasValue(): bool': ({ value }: Optional) => value !== undefined,
  'optional<A>.value(): A': ({ value }: Optional) =>
    value === undefined ? fail('an optional value is absent') : value,
};
