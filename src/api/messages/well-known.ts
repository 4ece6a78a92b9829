// Strict decoders for Struct, Value and Timestamp. ts-proto has no hooks for these types, but its messages reach them
// through the objects that are changed here.
import type { BinaryReader } from '@bufbuild/protobuf/wire';
import { Struct, Value } from '../../generated/google/protobuf/struct.js';
import { Timestamp } from '../../generated/google/protobuf/timestamp.js';
import { isInTimeRange, MAX_NESTING } from './limits.js';
import { FAULTS } from './misfit.js';
import { StrictReader, ValueFault } from './strict-reader.js';

type JsonObject = Record<string, unknown>;

/** Each field's number and wire type, as they come. */
const TAGS = { item: 10, key: 10, value: 18, null: 8, number: 17, string: 26, bool: 32, struct: 42, list: 50 };
const NO_FIELDS = new Map<string, unknown>();

// Attributes are most of a request, so they go straight to their JSON form.
replaceDecoder(Struct, (reader, length) => ({ fields: NO_FIELDS, json: readStruct(reader, length, 1) }));
// The generated function assigns object[key], which takes __proto__ for the prototype.
Struct.unwrap = ({ fields, json }: Struct & { json?: JsonObject }) => json ?? Object.fromEntries(fields);

replaceDecoder(Value, (reader, length) => Value.wrap(readValue(reader, length, 0)));

const decodeTimestamp = Timestamp.decode;
replaceDecoder(Timestamp, (reader, length) => {
  const time = decodeTimestamp(reader, length);
  if (!isInTimeRange(time.seconds * 1000) || Math.abs(time.nanos) >= 1e9) throw new ValueFault(FAULTS.outOfTime);
  return time;
});

/** For a StrictReader only. */
function replaceDecoder<Message>(
  type: { decode(input: BinaryReader | Uint8Array, length?: number): Message },
  strictly: (reader: StrictReader, length: number) => Message,
): void {
  const { decode } = type;
  type.decode = (input, length) =>
    input instanceof StrictReader ? strictly(input, length ?? input.len - input.pos) : decode(input, length);
}

function readStruct(reader: StrictReader, length: number, level: number): JsonObject {
  if (level > MAX_NESTING) throw new ValueFault(FAULTS.tooDeep);
  const object: JsonObject = {};
  for (const end = reader.pos + length; isBefore(reader, end); ) {
    const tag = reader.uint32();
    if (tag === TAGS.item) readEntry(reader, reader.uint32(), level, object);
    else skip(reader, tag);
  }
  return object;
}

function readEntry(reader: StrictReader, length: number, level: number, object: JsonObject): void {
  let key = '';
  let value: unknown;
  for (const end = reader.pos + length; isBefore(reader, end); ) {
    const tag = reader.uint32();
    if (tag === TAGS.key) key = reader.string();
    else if (tag === TAGS.value) value = readValue(reader, reader.uint32(), level);
    else skip(reader, tag);
  }
  if (value === undefined) return;
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

function readList(reader: StrictReader, length: number, level: number): unknown[] {
  if (level > MAX_NESTING) throw new ValueFault(FAULTS.tooDeep);
  const list: unknown[] = [];
  for (const end = reader.pos + length; isBefore(reader, end); ) {
    const tag = reader.uint32();
    if (tag === TAGS.item) list.push(readValue(reader, reader.uint32(), level));
    else skip(reader, tag);
  }
  return list;
}

function readValue(reader: StrictReader, length: number, level: number): unknown {
  let value: unknown;
  for (const end = reader.pos + length; isBefore(reader, end); ) {
    const tag = reader.uint32();
    if (tag === TAGS.string) value = reader.string();
    else if (tag === TAGS.number) value = reader.double();
    else if (tag === TAGS.bool) value = reader.bool();
    else if (tag === TAGS.struct) value = readStruct(reader, reader.uint32(), level + 1);
    else if (tag === TAGS.list) value = readList(reader, reader.uint32(), level + 1);
    else {
      if (tag === TAGS.null) value = null;
      skip(reader, tag);
    }
  }
  if (value === undefined) throw new ValueFault('has a Value with no kind set');
  return value;
}

function isBefore({ pos }: StrictReader, end: number): boolean {
  if (pos > end) throw new RangeError('a field runs past the end of its message');
  return pos < end;
}

function skip(reader: StrictReader, tag: number): void {
  if (tag >>> 3 === 0) throw new RangeError('a field has the number 0');
  reader.skip(tag & 7, tag >>> 3);
}
