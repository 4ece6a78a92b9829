import type { Report } from './model.js';
import { printable } from './wording.js';

const CHUNK = 64 * 1024;

/** In chunks, since a report can list every holder of every feature. */
export function* renderJson(report: Report): Generator<string> {
  let chunk = '';
  for (const piece of piecesOf(report, '')) {
    chunk += piece;
    if (chunk.length < CHUNK) continue;
    yield chunk;
    chunk = '';
  }
  yield `${chunk}\n`;
}

const toJson = (value: unknown) => printable(JSON.stringify(value));
const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;
const hasObjects = (value: unknown) => (Array.isArray(value) ? value.some(isNested) : isNested(value));

/** What has no objects inside it, such as a holder, takes one line. */
function* piecesOf(value: unknown, indent: string): Generator<string> {
  if (!isNested(value) || !Object.values(value).some(hasObjects)) return yield toJson(value);
  const isList = Array.isArray(value);
  let before = isList ? '[' : '{';
  for (const [key, item] of isList ? value.entries() : Object.entries(value)) {
    if (item === undefined) continue;
    yield `${before}\n${indent}  ${isList ? '' : `${toJson(key)}: `}`;
    yield* piecesOf(item, `${indent}  `);
    before = ',';
  }
  yield `\n${indent}${isList ? ']' : '}'}`;
}
