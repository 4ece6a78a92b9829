import { readFileSync } from 'node:fs';
import { createFileRegistry, type DescField, type DescMessage, type DescMethod, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';

export const descriptorSet = fromBinary(
  FileDescriptorSetSchema,
  readFileSync(new URL('../../generated/descriptors.binpb', import.meta.url)),
);

const registry = createFileRegistry(descriptorSet);

export const TIMESTAMP = 'google.protobuf.Timestamp';
export const STRUCT = 'google.protobuf.Struct';
export const VALUE = 'google.protobuf.Value';

export function describeMethod(service: string, name: string): DescMethod {
  const method = registry.getService(service)?.methods.find((candidate) => candidate.name === name);
  if (!method) throw new Error(`The descriptors lack ${service}/${name}; run "npm run generate"`);
  return method;
}

export function fieldNamed(message: DescMessage, name: unknown): DescField | undefined {
  return message.fields.find((field) => field.name === name);
}

export function isOptional(field: DescField): boolean {
  return field.fieldKind === 'message' || field.proto.proto3Optional;
}

/** Whether a message's JSON can have a value at this path of field names, list indexes and map keys. */
export function hasPath(message: DescMessage | undefined, path: readonly PropertyKey[]): boolean {
  if (path.length === 0 || message?.typeName === STRUCT || message?.typeName === VALUE) return true;
  const field = message && fieldNamed(message, path[0]);
  if (!field) return false;
  const isCollection = field.fieldKind === 'list' || field.fieldKind === 'map';
  return hasPath(field.message, path.slice(isCollection ? 2 : 1));
}
