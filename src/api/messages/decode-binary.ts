import type { DescMessage } from '@bufbuild/protobuf';
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { misfit, type Path } from './misfit.js';
import { StrictReader, ValueFault } from './strict-reader.js';
import './well-known.js';

/** Runs a generated decoder, and names the field at which it gave up. */
export function decodeBinary<Message>(
  descriptor: DescMessage,
  type: { decode(reader: BinaryReader): Message },
  bytes: Uint8Array,
): Message {
  const reader = new StrictReader(bytes);
  try {
    const message = type.decode(reader);
    // The generated code takes an illegal tag for the end of the message.
    if (reader.pos === reader.len) return message;
  } catch (error) {
    if (error instanceof ValueFault) throw misfit(pathAt(descriptor, bytes, reader.pos), error.message);
  }
  throw misfit([], `is not a valid ${descriptor.typeName}`);
}

/** The field that holds the byte before `position`, as far down as our own messages go. */
function pathAt(descriptor: DescMessage, bytes: Uint8Array, position: number): Path {
  const found = wireFieldAt(bytes, position);
  const field = descriptor.fields.find(({ number }) => number === found?.number);
  if (!found || !field) return [];
  if (field.fieldKind !== 'message' || field.message.typeName.startsWith('google.')) return [field.name];
  return [field.name, ...pathAt(field.message, found.content, position - found.start)];
}

function wireFieldAt(bytes: Uint8Array, position: number) {
  const reader = new BinaryReader(bytes);
  try {
    for (;;) {
      const [number, wireType] = reader.tag();
      const content = wireType === WireType.LengthDelimited ? reader.bytes() : reader.skip(wireType, number);
      if (reader.pos >= position) return { number, content, start: reader.pos - content.length };
    }
  } catch {
    return undefined;
  }
}
