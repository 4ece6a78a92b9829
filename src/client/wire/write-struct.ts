import { type BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { MAX_NESTING } from './limits.js';
import { Misfit } from './misfit.js';
import { fieldsOf, nest, type WriteField, writeText } from './write-fields.js';

// Field numbers of google/protobuf/struct.proto.
const ITEM = 1;
const ENTRY = { key: 1, value: 2 };
const KIND = { null: 1, number: 2, string: 3, bool: 4, struct: 5, list: 6 };

/** Reads values as JSON.stringify does, except that what it would garble, such as NaN or a Set, is an error. */
export const struct: WriteField = (writer, number, value) => writeStruct(writer, number, unwrap(value), 1);

function writeStruct(writer: BinaryWriter, number: number, object: unknown, level: number): void {
  const fields = fieldsOf(object);
  descend(writer, number, level);
  for (const key of Object.keys(fields)) {
    try {
      const value = unwrap(fields[key]);
      if (value === undefined) continue;
      writeText(nest(writer, ITEM), ENTRY.key, key);
      writeValue(writer, ENTRY.value, value, level);
      writer.join();
    } catch (thrown) {
      throw Misfit.within(key, thrown);
    }
  }
  writer.join();
}

function writeList(writer: BinaryWriter, list: readonly unknown[], level: number): void {
  descend(writer, KIND.list, level);
  for (const item of list) writeValue(writer, ITEM, unwrap(item) ?? null, level);
  writer.join();
}

function writeValue(writer: BinaryWriter, number: number, value: unknown, level: number): void {
  nest(writer, number);
  if (typeof value === 'string') writeText(writer, KIND.string, value);
  else if (typeof value === 'boolean') writer.tag(KIND.bool, WireType.Varint).bool(value);
  else if (typeof value === 'number' || typeof value === 'bigint')
    writer.tag(KIND.number, WireType.Bit64).double(exactly(value));
  else if (value === null) writer.tag(KIND.null, WireType.Varint).uint32(0);
  else if (Array.isArray(value)) writeList(writer, value, level + 1);
  else if (Object.prototype.toString.call(value) === '[object Object]')
    writeStruct(writer, KIND.struct, value, level + 1);
  else throw new Misfit('must be a JSON value or a Date');
  writer.join();
}

/** The limit also ends a cycle. */
function descend(writer: BinaryWriter, number: number, level: number): void {
  if (level > MAX_NESTING) throw new Misfit(`is nested more than ${MAX_NESTING} levels deep`);
  nest(writer, number);
}

function exactly(value: number | bigint): number {
  const number = Number(value);
  if (!Number.isFinite(number)) throw new Misfit('must be a finite number');
  if (typeof value === 'bigint' && !Number.isSafeInteger(number)) throw new Misfit('must be at most 2^53 - 1');
  return number;
}

function unwrap(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !('toJSON' in value) || typeof value.toJSON !== 'function')
    return value;
  if (value instanceof Date && Number.isNaN(value.getTime())) throw new Misfit('must be a valid Date');
  return value.toJSON();
}
