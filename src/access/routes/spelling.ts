/** Separators to some server, and the escapes that a second round of decoding would undo. */
const UNSAFE = /[/\\;?#\p{Cc}]|%[0-9a-f]{2}|%u[0-9a-f]{4}/iu;
/** An escape of a character that a path could hold as it is. */
const NEEDLESS_ESCAPE = /%(2[146-9A-E]|3[0-9AD]|4[0-9A-F]|5[0-9AF]|6[1-9A-F]|7[0-9AE])/i;

/** One segment of a path, as different servers read it. */
export interface Segment {
  /** Decoded. */
  readonly text: string;
  /** Without what a lenient server overlooks: case, accents, spaces around it and dots after it. */
  readonly outline: string;
  /** False for `%6Eew`, which is `new` only to a server that decodes before it routes. */
  readonly isPlain: boolean;
}

/** Gives nothing for a segment that servers would not all take for one, and for an empty or dot segment. */
export function readSegment(written: string): Segment | undefined {
  const text = decode(written);
  if (text === undefined) return undefined;
  const folded = fold(text);
  const outline = trim(folded);
  if (outline === '' || UNSAFE.test(text) || UNSAFE.test(folded)) return undefined;
  return { text, outline, isPlain: !NEEDLESS_ESCAPE.test(written) };
}

/** A path that starts with a slash, taken apart. */
export function splitPath(path: string): { written: string[]; endsInSlash: boolean } {
  const written = path.split('/').slice(1);
  const endsInSlash = written.at(-1) === '';
  return { written: endsInSlash ? written.slice(0, -1) : written, endsInSlash };
}

function decode(written: string): string | undefined {
  try {
    return decodeURIComponent(written);
  } catch {
    return undefined;
  }
}

/** Upper case first, since that is how some servers come to take `ı` for `i`. */
const fold = (text: string) =>
  text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(/[\p{M}\p{Cf}]/gu, '');

/** A loop, since a pattern that is anchored at the end takes quadratic time. */
function trim(text: string): string {
  let end = text.length;
  while (end > 0 && /[\s.]/.test(text.charAt(end - 1))) end--;
  return text.slice(0, end).trimStart();
}
