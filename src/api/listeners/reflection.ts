import { toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import type { EnumTypeDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { descriptorSet } from '../messages/descriptors.js';

/** Serves buf's descriptors. Those that proto-loader makes misname map entries, and strict clients refuse them. */
export function reflectionOf(services: string[]): ReflectionService {
  // The library wants a definition of any kind, and reads only its files.
  const files: EnumTypeDefinition = {
    format: 'Protocol Buffer 3 EnumDescriptorProto',
    type: {},
    fileDescriptorProtos: descriptorSet.file.map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file))),
  };
  return new ReflectionService({ files }, { services });
}
