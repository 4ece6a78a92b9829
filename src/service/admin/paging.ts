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
  const nextPageToken = last && Buffer.from(JSON.stringify(keyOf(last))).toString('base64url');
  return { rows: rows.slice(0, pageSize), nextPageToken };
}

export function readPageToken<Row>(table: Table<Row>, token: string): Json {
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
