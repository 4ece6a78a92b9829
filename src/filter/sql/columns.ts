import { nearestHint } from '../../policy/hints.js';
import { quote } from '../../policy/names.js';
import { BadColumns } from '../errors.js';
import type { ColumnOf, Dialect } from './dialect.js';

/** Postgres would cut a longer name short, and so read another column. */
const MAX_NAME_BYTES = 63;
const MAX_PARTS = 3;

/** Checks every mapping, used or not, so that a mistake does not wait for the principal who needs that column. */
export function readColumns(columns: ReadonlyMap<string, string>, attributes: Iterable<string>, dialect: Dialect) {
  const known = new Set(['id', 'tenant', ...Array.from(attributes, (name) => `attrs.${name}`)]);
  const quoted = new Map<string, string>();
  for (const [field, column] of columns) {
    if (!known.has(field)) {
      const hint = known.has(`attrs.${field}`) ? `did you mean "attrs.${field}"?` : nearestHint(field, known);
      throw new BadColumns(`sql.columns: the resource has no ${quote(field)}${hint ? `; ${hint}` : ''}`);
    }
    if (field !== 'tenant' || column !== '') quoted.set(field, quoteColumn(field, column.split('.'), dialect));
  }
  const columnOf: ColumnOf = ({ field }) =>
    quoted.get(field) ?? quoteColumn(field, [field.replace(/^attrs\./, '')], dialect);
  return columnOf;
}

function quoteColumn(field: string, parts: readonly string[], dialect: Dialect): string {
  const fault = parts.length > MAX_PARTS ? `has more than ${MAX_PARTS} parts` : parts.map(faultOf).find(Boolean);
  if (fault) throw new BadColumns(`sql.columns: the column for ${quote(field)} ${fault}`);
  return parts.map(dialect.quote).join('.');
}

function faultOf(name: string): string | undefined {
  if (name === '') return 'has an empty name';
  if (name.startsWith('.')) return 'has a name that starts with a dot';
  if (name.includes('\0') || !name.isWellFormed()) return 'has a character that no name can hold';
  if (new TextEncoder().encode(name).length > MAX_NAME_BYTES) return `has a name of more than ${MAX_NAME_BYTES} bytes`;
  return undefined;
}
