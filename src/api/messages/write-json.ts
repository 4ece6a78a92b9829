import type { DescField, DescMessage } from '@bufbuild/protobuf';
import { STRUCT, TIMESTAMP, VALUE } from './descriptors.js';

/** Turns a value of ts-proto into the API's JSON. `false` and `0` are written, and unset fields are not. */
export function writeJson(descriptor: DescMessage, message: unknown): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  for (const field of descriptor.fields) {
    const value = (message as Record<string, unknown>)[field.localName];
    if (value !== undefined) json[field.name] = writeField(field, value);
  }
  return json;
}

function writeField(field: DescField, value: unknown): unknown {
  if (field.fieldKind === 'list') return (value as unknown[]).map((item) => writeItem(field, item));
  if (field.fieldKind !== 'map') return writeItem(field, value);
  // Unlike assignment, fromEntries makes __proto__ an ordinary key.
  return Object.fromEntries(Array.from(value as Map<string, unknown>, ([key, item]) => [key, writeItem(field, item)]));
}

function writeItem({ message }: DescField, value: unknown): unknown {
  if (!message || message.typeName === STRUCT || message.typeName === VALUE) return value;
  if (message.typeName === TIMESTAMP) return (value as Date).toISOString().replace('.000Z', 'Z');
  return writeJson(message, value);
}
