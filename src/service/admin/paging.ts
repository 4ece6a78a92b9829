import { isRecord, textFault } from '../../policy/value-schemas.js';
import { columnOf, type Json, type Table } from '../../store/postgres/table.js';
import { invalid } from '../errors.js';

export interface Paging {
  readonly pageSize: number;
  readonly pageToken?: string;
}

export interface Page<Row> {
  readonly rows: Row[];
  readonly nextPageToken?: string;
}

/** `rows` has one more than a page when there is a next one. The token is the key of the page's last row. */
export function toPage<Row>(rows: Row[], pageSize: number, keyOf: (row: Row) => Json): Page<Row> {
  const last = rows.length > pageSize ? rows[pageSize - 1] : undefined;
  const nextPageToken = last && toPageToken(keyOf(last));
  return { rows: rows.slice(0, pageSize), nextPageToken };
}

export const toPageToken = (key: Json) => Buffer.from(JSON.stringify(key)).toString('base64url');

/** For a list that is no table, and whose key is all text. */
export function readTextKey<Field extends string>(key: readonly Field[], token: string): Record<Field, string> {
  const columns = Object.fromEntries(key.map((field) => [field, 'value'] as const));
  return readPageToken<Json>({ key, columns }, token) as Record<Field, string>;
}

export function readPageToken<Row>(table: Pick<Table<Row>, 'key' | 'columns'>, token: string): Json {
  const key = parse(token);
  const fits = (field: keyof Row & string) => {
    const value = key[columnOf(field)];
    if (table.columns[field] === 'serial') return Number.isSafeInteger(value);
    if (typeof value !== 'string' || textFault(value)) return false;
    return table.columns[field] !== 'time' || (/^[1-9]\d{3}-/.test(value) && new Date(value).toJSON() === value);
  };
  if (!table.key.every(fits) || Object.keys(key).length !== table.key.length) {
    throw invalid('page_token is not from an earlier page of this list');
  }
  return key;
}

function parse(token: string): Json {
  try {
    const value: unknown = JSON.parse(Buffer.from(token, 'base64url').toString());
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}
