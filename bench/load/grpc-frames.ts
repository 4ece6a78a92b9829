import { Client, credentials } from '@grpc/grpc-js';

export const FRAME_HEADER_BYTES = 5;

/** A message as gRPC puts it into an HTTP/2 body: not compressed, and with its length in front. */
export function frame(message: Uint8Array): Buffer {
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header.writeUInt32BE(message.length, 1);
  return Buffer.concat([header, message]);
}

/** Bytes in and bytes out, on a connection of its own. */
export function callOnce(address: string, path: string, request: Uint8Array): Promise<Buffer> {
  const client = new Client(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const asIs = (bytes: Buffer) => bytes;
  return new Promise<Buffer>((resolve, reject) => {
    client.makeUnaryRequest(
      path,
      asIs,
      asIs,
      Buffer.from(request),
      { deadline: Date.now() + 30_000 },
      (error, answer) => (answer ? resolve(answer) : reject(error)),
    );
  }).finally(() => client.close());
}
