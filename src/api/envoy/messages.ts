import {
  create,
  type DescMessage,
  fromBinary,
  fromJson,
  type JsonValue,
  type MessageInitShape,
  toBinary,
  toJson,
} from '@bufbuild/protobuf';
import type { Codec } from '../messages/codec.js';

interface Header {
  readonly key: string;
  readonly value: string;
  readonly rawValue?: Uint8Array;
}

export interface HttpRequest {
  readonly method: string;
  /** With the query, and not decoded. */
  readonly path: string;
  readonly headers: readonly Header[];
  /** In place of `headers`, when Envoy has `encode_raw_headers`. */
  readonly headerMap?: { readonly headers: readonly Header[] };
}

export interface CheckRequest {
  readonly attributes?: { readonly request?: { readonly http?: HttpRequest } };
}

export interface CheckResponse {
  /** A gRPC code. Envoy lets the request through on 0, and so also when this is missing. */
  readonly status: { readonly code: number };
  readonly deniedResponse?: {
    readonly status: { readonly code: number };
    readonly headers: readonly { readonly header: Header }[];
    readonly body: string;
  };
  readonly okResponse?: { readonly headersToRemove: readonly string[] };
}

/** For a message that has no generated code. */
export function reflectiveCodec(descriptor: DescMessage): Codec {
  const complete = (message: unknown) => create(descriptor, message as MessageInitShape<DescMessage>);
  return {
    descriptor,
    decode: (bytes) => fromBinary(descriptor, bytes, { readUnknownFields: false }),
    encode: (message) => Buffer.from(toBinary(descriptor, complete(message))),
    fromJson: (json) => fromJson(descriptor, json as JsonValue, { ignoreUnknownFields: true }),
    toJson: (message) => toJson(descriptor, complete(message), { useProtoFieldName: true }),
  };
}
