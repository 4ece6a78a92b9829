import { toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import type { EnumTypeDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { descriptorSet } from '../messages/descriptors.js';
import type { Method } from '../method.js';

/** Serves buf's descriptors. Those that proto-loader makes misname map entries, and strict clients refuse them. */
export function reflectionOf(methods: readonly Method[]): ReflectionService {
  const services = [...new Set(methods.map(({ service }) => service))];
  // A method from outside `proto/` brings its own file.
  const protos = [...descriptorSet.file, ...methods.map(({ request }) => request.descriptor.file.proto)];
  const byName = new Map(protos.map((file) => [file.name, file]));
  // The library wants a definition of any kind, and reads only its files.
  const files: EnumTypeDefinition = {
    format: 'Protocol Buffer 3 EnumDescriptorProto',
    type: {},
    fileDescriptorProtos: [...byName.values()].map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file))),
  };
  return new ReflectionService({ files }, { services });
}
