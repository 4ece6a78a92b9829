import { toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { type EnumTypeDefinition, loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProto } from 'grpc-health-check';
import { descriptorSet } from '../messages/descriptors.js';

/** Describes `services` and the health service. */
export function reflectionOf(services: readonly string[]): ReflectionService {
  // The library reads only the files of each definition. proto-loader's own would have lost their imports.
  const files: EnumTypeDefinition = {
    format: 'Protocol Buffer 3 EnumDescriptorProto',
    type: {},
    fileDescriptorProtos: descriptorSet.file.map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file))),
  };
  return new ReflectionService(
    { files, ...loadSync(healthProto) },
    { services: [...services, 'grpc.health.v1.Health'] },
  );
}
