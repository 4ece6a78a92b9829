import { type BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { Timestamp } from '../../generated/google/protobuf/timestamp.js';
import { MAX_ID_BYTES, MAX_LIST_ITEMS } from './limits.js';
import { Misfit } from './misfit.js';

/** Checks a value, and writes it as the field with this number. */
export type WriteField = (writer: BinaryWriter, number: number, value: unknown) => void;

type Fields = Readonly<Record<string, unknown>>;

export const isAbsent = (value: unknown) => value === undefined || value === null || value === '';

export const nest = (writer: BinaryWriter, number: number) => writer.tag(number, WireType.LengthDelimited).fork();

/** A Map or a promise has no fields to see, and would pass as an empty object. */
export function fieldsOf(value: unknown): Fields {
  if (Object.prototype.toString.call(value) !== '[object Object]') throw new Misfit('must be an object');
  return value as Fields;
}

/** UTF-8 would turn every lone surrogate into the same character, and so two ids into one. */
export function writeText(writer: BinaryWriter, number: number, text: string): void {
  if (!text.isWellFormed()) throw new Misfit('must not have a lone surrogate');
  writer.tag(number, WireType.LengthDelimited).string(text);
}

export const id: WriteField = (writer, number, value) => {
  const text = Number.isSafeInteger(value) || typeof value === 'bigint' ? String(value) : value;
  if (typeof text !== 'string') throw new Misfit('must be text or a whole number');
  if (text.length * 3 > MAX_ID_BYTES && Buffer.byteLength(text) > MAX_ID_BYTES)
    throw new Misfit(`must have at most ${MAX_ID_BYTES} bytes`);
  if (text.includes('\0')) throw new Misfit('must not have a NUL');
  writeText(writer, number, text);
};

export const flag: WriteField = (writer, number, value) => {
  if (typeof value !== 'boolean') throw new Misfit('must be true or false');
  writer.tag(number, WireType.Varint).bool(value);
};

export const wholeNumber =
  (least: number, most: number): WriteField =>
  (writer, number, value) => {
    if (typeof value !== 'number' || !Number.isInteger(value) || value < least || value > most)
      throw new Misfit(`must be a whole number from ${least} to ${most}`);
    writer.tag(number, WireType.Varint).int64(value);
  };

export const count = wholeNumber(0, Number.MAX_SAFE_INTEGER);

export const counts: WriteField = (writer, number, value) => {
  for (const [name, used] of Object.entries(fieldsOf(value))) {
    if (used === undefined) continue;
    id(nest(writer, number), 1, name);
    count(writer, 2, used);
    writer.join();
  }
};

/** An empty text is written too, since it has a meaning. */
export const texts: WriteField = (writer, number, value) => {
  for (const [name, text] of Object.entries(fieldsOf(value))) {
    if (typeof text !== 'string') throw Misfit.within(name, new Misfit('must be text'));
    writeText(nest(writer, number), 1, name);
    id(writer, 2, text);
    writer.join();
  }
};

export const time: WriteField = (writer, number, value) => {
  if (!(value instanceof Date) || Number.isNaN(value.getTime())) throw new Misfit('must be a valid Date');
  const seconds = Math.floor(value.getTime() / 1000);
  Timestamp.encode({ seconds, nanos: value.getUTCMilliseconds() * 1e6 }, nest(writer, number)).join();
};

export const listOf =
  (writeItem: WriteField): WriteField =>
  (writer, number, value) => {
    if (!Array.isArray(value)) throw new Misfit('must be a list');
    if (value.length > MAX_LIST_ITEMS) throw new Misfit(`must have at most ${MAX_LIST_ITEMS} items`);
    for (const item of value) writeItem(writer, number, item);
  };

/** Takes each field's number and writer. `check` is for what concerns more than one value. */
export function message<Request>(
  layout: Record<keyof Request, readonly [number, WriteField]>,
  check?: (fields: Fields) => void,
): WriteField {
  const names = new Set(Object.keys(layout));
  const slots = Object.entries<readonly [number, WriteField]>(layout).map(([name, [number, write]]) => ({
    name,
    number,
    write,
  }));
  return (writer, number, value) => {
    const fields = fieldsOf(value);
    for (const name in fields) if (!names.has(name)) throw Misfit.within(name, new Misfit('is not a known field'));
    check?.(fields);
    nest(writer, number);
    for (const slot of slots) {
      try {
        const field = fields[slot.name];
        if (field !== undefined && field !== null) slot.write(writer, slot.number, field);
      } catch (thrown) {
        throw Misfit.within(slot.name, thrown);
      }
    }
    writer.join();
  };
}
