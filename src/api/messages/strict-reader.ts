import { BinaryReader } from '@bufbuild/protobuf/wire';
import { ListValue, Struct, Value } from '../../generated/google/protobuf/struct.js';
import { Timestamp } from '../../generated/google/protobuf/timestamp.js';
import { isInTimeRange, MAX_NESTING } from './limits.js';
import { FAULTS } from './misfit.js';

/** What is wrong with the value that was read last. */
export class ValueFault extends Error {}

/** Refuses the values that protobuf can carry but the JSON form cannot, so that handlers see no difference. */
export class StrictReader extends BinaryReader {
  nesting = 0;

  override string(): string {
    try {
      return super.string(true);
    } catch (error) {
      throw error instanceof TypeError ? new ValueFault('must be valid UTF-8') : error;
    }
  }

  override int64(): bigint | string {
    const value = super.int64();
    if (!Number.isSafeInteger(Number(value))) throw new ValueFault(FAULTS.tooLarge);
    return value;
  }

  override double(): number {
    const value = super.double();
    if (!Number.isFinite(value)) throw new ValueFault(FAULTS.notFinite);
    return value;
  }
}

// ts-proto has no hooks for the well-known types, but its messages reach them through these objects.

// The generated function assigns object[key], which takes __proto__ for the prototype.
Struct.unwrap = ({ fields }) => Object.fromEntries(fields);

guard(Struct, limitNesting);
guard(ListValue, limitNesting);

guard(Value, (decode) => {
  const value = decode();
  if (Value.unwrap(value) === undefined) throw new ValueFault('has a Value with no kind set');
  return value;
});

guard(Timestamp, (decode) => {
  const time = decode();
  if (!isInTimeRange(time.seconds * 1000) || Math.abs(time.nanos) >= 1e9) throw new ValueFault(FAULTS.outOfTime);
  return time;
});

function limitNesting<Message>(decode: () => Message, reader: StrictReader): Message {
  if (++reader.nesting > MAX_NESTING) throw new ValueFault(FAULTS.tooDeep);
  const message = decode();
  reader.nesting--;
  return message;
}

/** Puts `around` around a type's decoder, for a StrictReader only. */
function guard<Message>(
  type: { decode(input: BinaryReader | Uint8Array, length?: number): Message },
  around: (decode: () => Message, reader: StrictReader) => Message,
): void {
  const { decode } = type;
  type.decode = (input, length) =>
    input instanceof StrictReader ? around(() => decode(input, length), input) : decode(input, length);
}
