import type { DescMessage } from '@bufbuild/protobuf';
import { type BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';
import { BATCH, decodeBatch, readBatchJson } from './batch.js';
import { decodeBinary } from './decode-binary.js';
import { readJson } from './read-json.js';
import { writeJson } from './write-json.js';

/** What ts-proto generates for a message. */
export interface GeneratedType<Message = unknown> {
  encode(message: Message, writer?: BinaryWriter): BinaryWriter;
  decode(input: BinaryReader): Message;
}

/** Converts between ts-proto's values and both wire formats. What does not fit is `invalid_argument`. */
export interface Codec {
  readonly descriptor: DescMessage;
  decode(bytes: Uint8Array): unknown;
  encode(message: unknown): Buffer;
  fromJson(json: unknown): unknown;
  toJson(message: unknown): unknown;
}

export function codecOf(descriptor: DescMessage, type: GeneratedType): Codec {
  const isBatch = descriptor.typeName === BATCH;
  return {
    descriptor,
    decode: (bytes) => (isBatch ? decodeBatch(bytes) : decodeBinary(descriptor, type, bytes)),
    encode: (message) => encodeBinary(type, message),
    fromJson: (json) => (isBatch ? readBatchJson(descriptor, json) : readJson(descriptor, json)),
    toJson: (message) => writeJson(descriptor, message),
  };
}

/** Shared, since a new one would grow its buffer again for each message. */
let spareWriter: BinaryWriter | undefined;

export function encodeBinary<Message>(type: GeneratedType<Message>, message: Message): Buffer {
  const writer = spareWriter ?? new BinaryWriter();
  // One that fails halfway is not used again.
  spareWriter = undefined;
  const { buffer, byteOffset, byteLength } = type.encode(message, writer).finish();
  spareWriter = writer;
  return Buffer.from(buffer, byteOffset, byteLength);
}
