import { createHash } from 'node:crypto';
import { compareText } from '../../policy/names.js';
import { isRecord } from '../../policy/value-schemas.js';
import { misfit } from '../messages/misfit.js';
import { readObject } from '../messages/read-json-value.js';

const MAX_RESULTS = 1000;
const TOKEN = /^(\d{1,9})-(\d{1,4})-([0-9a-f]{16})$/;

export interface Page {
  readonly from: number;
  readonly limit: number;
  tokenFor(next: number): string;
}

/** A token holds a position and no id. It is tied to `question`, which is all that the position depends on. */
export function readPage(json: unknown, question: unknown): Page {
  const page = readObject(json ?? {}, ['page']);
  const [asked, token] = [readLimit(page.limit ?? 0), page.token ?? ''];
  const text = JSON.stringify(question, sortKeys);
  const seal = (from: number, limit: number) =>
    `${from}-${limit}-${createHash('sha256').update(`${from} ${limit} ${text}`).digest('hex').slice(0, 16)}`;
  const pageAt = (from: number, limit: number): Page => ({ from, limit, tokenFor: (next) => seal(next, limit) });
  if (token === '') return pageAt(0, asked ?? MAX_RESULTS);

  const parts = typeof token === 'string' && TOKEN.exec(token);
  if (!parts) throw misfit(['page', 'token'], 'must be the next_token of an earlier answer');
  const [from, limit] = [Number(parts[1]), asked ?? readLimit(Number(parts[2])) ?? MAX_RESULTS];
  if (token !== seal(from, limit))
    throw misfit(['page', 'token'], 'is from a search with other values, or under another policy; start again');
  return pageAt(from, limit);
}

/** Clients that are made from protobuf send 0 for a limit that is unset. */
function readLimit(json: unknown): number | undefined {
  if (typeof json !== 'number' || !Number.isInteger(json) || json < 0)
    throw misfit(['page', 'limit'], 'must be a whole number, and not negative');
  return Math.min(json, MAX_RESULTS) || undefined;
}

const sortKeys = (_: string, value: unknown) =>
  isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b))) : value;
