// gRPC puts five bytes before each message: a flag for compression, which is never asked for, and the length.
const HEADER_BYTES = 5;
/** Far above any answer. It stops a peer that is not a sidecar from filling the memory. */
const MAX_MESSAGE_BYTES = 256 * 1024 * 1024;

export function frameOf(parts: readonly Uint8Array[], length: number): Buffer {
  const frame = Buffer.allocUnsafe(HEADER_BYTES + length);
  frame[0] = 0;
  let offset = frame.writeUInt32BE(length, 1);
  for (const part of parts) {
    frame.set(part, offset);
    offset += part.length;
  }
  return frame;
}

/** Finds the messages in a stream's chunks. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private length = 0;
  private needed = HEADER_BYTES;

  constructor(private readonly onMessage: (message: Buffer) => void) {}

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.length += chunk.length;
    if (this.length < this.needed) return;

    const bytes = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks, this.length);
    let start = 0;
    for (this.needed = sizeAt(bytes, start); start + this.needed <= bytes.length; this.needed = sizeAt(bytes, start)) {
      this.onMessage(bytes.subarray(start + HEADER_BYTES, start + this.needed));
      start += this.needed;
    }
    this.length = bytes.length - start;
    this.chunks = this.length === 0 ? [] : [bytes.subarray(start)];
  }
}

/** Of the frame that begins here, as far as the bytes tell. */
function sizeAt(bytes: Buffer, start: number): number {
  if (bytes.length - start < HEADER_BYTES) return HEADER_BYTES;
  const length = bytes.readUInt32BE(start + 1);
  if (bytes[start] !== 0 || length > MAX_MESSAGE_BYTES) throw new RangeError('a message is compressed or too large');
  return HEADER_BYTES + length;
}
