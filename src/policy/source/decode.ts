import { type Problem, startOf } from './problem.js';

/** The text of a file with \n for every line end, or why it has none. */
export function decodeText(path: string, bytes: Uint8Array): string | Problem {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') return { ...startOf(path), message: 'the file is UTF-32; save it as UTF-8' };
  const decode = (fatal: boolean) => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, '\n');

  let text: string;
  try {
    text = decode(true);
  } catch {
    const place = placeOfFirst('\uFFFD', decode(false), path);
    const message = `line ${place.line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`;
    const hint = encoding === 'utf-8' ? 'it may be in a legacy code page, such as Windows-1252' : 'it may be cut short';
    return { ...place, message, hint };
  }
  if (!text.includes('\0')) return text;
  const hint = "a part of it may be UTF-16, which PowerShell's >> appends; save all of it as UTF-8";
  return { ...placeOfFirst('\0', text, path), message: 'the file has a NUL character', hint };
}

/** Without a byte-order mark, the zero bytes of the first character tell. */
function encodingOf(bytes: Uint8Array): string {
  const [first, second, third, fourth] = bytes;
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  if (isLittleEndian) return third === 0 && fourth === 0 ? 'utf-32' : 'utf-16le';
  if (first === 0 && second === 0 && (third !== 0 || fourth !== 0)) return 'utf-32';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : 'utf-8';
}

function placeOfFirst(character: string, text: string, file: string) {
  const offset = text.indexOf(character);
  const before = text.slice(0, offset).split('\n');
  const column = (before.at(-1)?.length ?? 0) + 1;
  const [line = ''] = text.slice(offset - column + 1).split('\n', 1);
  return { file, line: before.length, column, excerpt: { text: line, length: 1 } };
}
