import { z } from 'zod';
import { matchesRow } from '../../filter/matches.js';
import type { FilterResult } from '../../filter/tree.js';
import { id, isRecord } from '../../policy/value-schemas.js';

const MAX_ROWS = 1000;

/** As in a table, `null` and the empty text are no tenant. */
const tenant = z.preprocess((value) => (value === null || value === '' ? undefined : value), id.optional());
const attrs = z.custom<Record<string, unknown>>(isRecord, 'must be a mapping');

export const rowsSchema = z.array(z.strictObject({ id, tenant, attrs: attrs.optional() })).max(MAX_ROWS);

export type Rows = z.output<typeof rowsSchema>;

/** The answer of a Filter, with the `ids` of the rows that its condition lets through. */
export function withIds(answer: unknown, rows: Rows): object {
  const result = answer as FilterResult;
  return { ids: rows.filter((row) => matchesRow(result, row)).map((row) => row.id), ...result };
}
