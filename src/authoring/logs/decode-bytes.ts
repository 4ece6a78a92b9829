import { finished } from 'node:stream/promises';
import { StringDecoder } from 'node:string_decoder';
import { createGunzip } from 'node:zlib';

export type Bytes = AsyncIterable<Buffer>;

/** The rest of a source cannot be read, but what came before it stands. */
export class BrokenStream extends Error {}

const HEAD_BYTES = 6;
/** Gzip can grow a thousandfold, so it is fed in small steps. */
const GZIP_STEP = 8 * 1024;
const UNREADABLE = { '28b52ffd': 'zstd', '504b0304': 'zip', fd377a58: 'xz', '425a6839': 'bzip2' };

/** The text of a source as UTF-8, with one character for each byte: a runtime may cut a line inside a character. */
export async function* decodeBytes(source: Bytes): AsyncIterable<string> {
  let [head, bytes] = await peek(source);
  while (head.startsWith('1f8b')) [head, bytes] = await peek(gunzip(bytes));

  for (const [magic, format] of Object.entries(UNREADABLE)) {
    if (head.startsWith(magic)) throw new Error(`it is compressed with ${format}; unpack it, or use gzip`);
  }
  if (/^(fffe0000|0000feff|..000000..00|000000..0000)/.test(head)) throw new Error('it is UTF-32; save it as UTF-8');
  if (/^(fffe|(?!00)..00..00)/.test(head)) yield* fromUtf16(bytes, false);
  else if (/^(feff|00(?!00)..00)/.test(head)) yield* fromUtf16(bytes, true);
  else for await (const chunk of bytes) yield chunk.toString('latin1');
}

/** The first bytes in hex, and the whole stream again. */
async function peek(source: Bytes): Promise<[string, Bytes]> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole() {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head.toString('hex', 0, HEAD_BYTES), whole()];
}

/** Driven by hand, because a pipeline that fails drops what it has already unpacked. */
async function* gunzip(source: Bytes): Bytes {
  const unpacked: Buffer[] = [];
  const stream = createGunzip().on('data', (chunk) => unpacked.push(chunk));
  let failure: NodeJS.ErrnoException | undefined;
  const ended = finished(stream).catch((error) => {
    failure = error;
  });
  const write = (bytes: Buffer) =>
    new Promise<void>((resolve) => {
      const done = () => {
        stream.off('close', done);
        resolve();
      };
      stream.on('close', done).write(bytes, done);
    });

  let isFollowed = false;
  for await (const chunk of source) {
    for (let at = 0; at < chunk.length && !stream.destroyed; at += GZIP_STEP) {
      const step = chunk.subarray(at, at + GZIP_STEP);
      const before = stream.bytesWritten;
      await write(step);
      // zlib takes a zero after a member for padding, and ignores whatever follows.
      isFollowed ||= step.subarray(stream.bytesWritten - before).some((byte) => byte !== 0);
      yield* unpacked.splice(0);
    }
    if (stream.destroyed || isFollowed) break;
  }
  stream.end();
  await ended;
  yield* unpacked;
  if (failure?.code === 'Z_BUF_ERROR') throw new BrokenStream('the gzip data is cut short');
  if (failure || isFollowed) throw new BrokenStream('the gzip data is corrupt, so the rest was not read');
}

async function* fromUtf16(source: Bytes, isBigEndian: boolean): AsyncIterable<string> {
  const decoder = new StringDecoder('utf16le');
  let odd = Buffer.alloc(0);
  for await (const chunk of source) {
    const bytes = Buffer.concat([odd, chunk]);
    const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
    odd = bytes.subarray(even.length);
    // Half a surrogate pair becomes a byte that UTF-8 never has, so that its line is refused.
    const pieces = decoder.write(isBigEndian ? even.swap16() : even).split(/\p{Surrogate}/u);
    yield pieces.map(toByteText).join('\xff');
  }
}

export const toByteText = (text: string): string => Buffer.from(text).toString('latin1');
