import { isUtf8 } from 'node:buffer';
import { checkCall, type LoggedCall } from './logged-call.js';

export type ParsedLine =
  | { readonly kind: 'call'; readonly call: LoggedCall; readonly json: string }
  | { readonly kind: 'damaged'; readonly cause: string }
  | { readonly kind: 'other' };

const MARK = 'tollgate.decision.';
const START = '{"log":"tollgate.decision.';
const MARK_FIELD = /"log"\s*:\s*"tollgate\.decision\./;
/** What gives away a piece of one of our lines that has lost its start. */
const OUR_FIELDS = /"policy_revision":"[^"]*",.*"allowed":|"used":\d+,"held":\d+\}\]|"platform_roles":\[.*\}\}\s*$/;
const OTHER: ParsedLine = { kind: 'other' };

const damaged = (cause: string): ParsedLine => ({ kind: 'damaged', cause });

/** `bytes` has one character for each byte. Whatever stands before the JSON, such as a pod's name, is passed over. */
export function parseLine(bytes: string): ParsedLine {
  if (!bytes.includes(MARK)) return parseUnmarked(bytes);
  if (!MARK_FIELD.test(bytes)) {
    return /\\"log\\"|""log""/.test(bytes) ? damaged('it is quoted inside an unknown wrapper') : OTHER;
  }
  // Tools such as `jq -S` put the fields in another order.
  const start = bytes.includes(START) ? bytes.indexOf(START) : Math.max(0, bytes.indexOf('{'));
  const prefix = bytes.slice(0, start);
  if (prefix.includes('{"log"')) return damaged('it runs on from a line that is cut short');

  const json = decode(bytes.slice(start));
  if (json === undefined) return damaged('it is not valid UTF-8');
  const value = parseJson(json);
  if (value === undefined) return damaged('it is cut short, or is not one JSON object on one line');
  const call = checkCall(value);
  return typeof call === 'string' ? damaged(call) : { kind: 'call', call, json: json.trimEnd() };
}

function parseUnmarked(bytes: string): ParsedLine {
  if (hasMarkInOtherEncoding(bytes)) return damaged('its encoding differs from that of the start of the file');
  const start = bytes.lastIndexOf('{"l');
  if (start >= 0 && START.startsWith(bytes.slice(start).trimEnd())) return damaged('it is cut short');
  const isPiece = OUR_FIELDS.test(bytes.slice(0, 4096)) && parseJson(bytes.slice(bytes.indexOf('{'))) === undefined;
  return isPiece ? damaged('its start is missing') : OTHER;
}

/** PowerShell's `>>` appends UTF-16 to any file, and other shells append UTF-8 to its files. */
function hasMarkInOtherEncoding(bytes: string): boolean {
  if (bytes.includes('\0')) return bytes.replaceAll('\0', '').includes(MARK);
  return !isAscii(bytes) && Buffer.from(Buffer.from(bytes, 'latin1').toString(), 'utf16le').includes(MARK);
}

const isAscii = (bytes: string) => Buffer.byteLength(bytes) === bytes.length;

function decode(bytes: string): string | undefined {
  if (isAscii(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString() : undefined;
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
