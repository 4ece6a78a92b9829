import type { Bind, Dialect } from './dialect.js';

const CASTS: Record<string, string> = { number: 'float8', bool: 'boolean', timestamp: 'timestamptz' };
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const INTEGER = /^(0|-?[1-9]\d{0,18})$/;
const INTEGER_BITS = { smallint: 16, integer: 32, bigint: 64 };
const ID_TYPES = ['uuid', ...Object.keys(INTEGER_BITS)];

export const postgres: Dialect = {
  quote(identifier) {
    const quoted = `"${identifier.replaceAll('"', '""')}"`;
    if (!/[?$]/.test(identifier)) return quoted;
    // Some drivers look for placeholders inside quotes too.
    return `U&${quoted.replace(/[?$\\]/g, (sign) => `\\00${sign.charCodeAt(0).toString(16)}`)}`;
  },
  placeholder: (position) => `$${position}`,
  exact(sql, type) {
    // Through text, so that a `real` is the number that a driver reads, not the nearest double to its bits.
    if (type === 'number') return `${sql}::text::float8`;
    return type === 'string' || type === 'id' ? `(${sql}::text COLLATE "C")` : sql;
  },
  value: (value, type, bind) => `${bind(value)}::${type === 'timestamp' ? 'text::' : ''}${CASTS[type] ?? 'text'}`,
  bytes: {
    of: (sql) => `convert_to(${sql}::text, 'UTF8')`,
    value(text, bind) {
      const digits = Array.from(new TextEncoder().encode(text), (byte) => byte.toString(16).padStart(2, '0'));
      return `decode(${bind(digits.join(''))}::text, 'hex')`;
    },
  },
  lookUp(column, type, values, bind) {
    if (type === 'id' && values.some((id) => unfitFor(id).length < ID_TYPES.length)) {
      const converted = inTypeOf(column, values, bind);
      return values.length === 1 ? `${column} = (${converted})` : `${column} = ANY (ARRAY(${converted}))`;
    }
    const list = values.map((value) => `${bind(value)}::text`).join(', ');
    return values.length === 1 ? `${column}::text = ${list}` : `${column}::text IN (${list})`;
  },
  wholeNumber: (value, bind) => `${bind(String(value))}::text::bigint`,
  textTest(op, whole, part) {
    if (op === 'ends_with') return `substr(${whole()}, length(${whole()}) - length(${part()}) + 1) = ${part()}`;
    return `position(${part()} IN ${whole()}) ${op === 'contains' ? '> 0' : '= 1'}`;
  },
  microseconds: (from, to) => `(extract(epoch FROM ${to}) - extract(epoch FROM ${from})) * 1000000`,
  hasList: (column) => `${column} IS NOT NULL`,
  size: (column) => `cardinality(${column})`,
  some(column, _, alias, where) {
    const item = `(CASE WHEN array_ndims(${column}) = 1 THEN "${alias}" END)`;
    return `EXISTS (SELECT FROM unnest(${column}) AS "${alias}" WHERE ${where(item)})`;
  },
};

/** The column types in which no value has this text. */
function unfitFor(id: string): string[] {
  if (UUID.test(id)) return Object.keys(INTEGER_BITS);
  if (!INTEGER.test(id)) return ID_TYPES;
  const tooSmall = Object.entries(INTEGER_BITS).filter(([, bits]) => BigInt.asIntN(bits, BigInt(id)) !== BigInt(id));
  return ['uuid', ...tooSmall.map(([type]) => type)];
}

/**
 * A query for the ids in the column's own type, which is not known here, without those that do not fit it.
 * A cast of the column would lose the index, and an untyped parameter is an error when it does not fit.
 *
 * `typed` is a NULL of the column's type. The planner folds it, so the query runs once and not for each row.
 * `jsonb_populate_record` converts text to the type of a record's field, and the empty first half of the union tells
 * the parser what that field is.
 */
function inTypeOf(column: string, ids: readonly string[], bind: Bind): string {
  const typed = `CASE WHEN FALSE THEN ${column} END`;
  const entries = bind(JSON.stringify(ids.map((id) => ({ f1: id, unfit: unfitFor(id) }))));
  return (
    `SELECT (".row").f1 FROM (SELECT ROW(${typed}) AS ".row" WHERE FALSE UNION ALL ` +
    `SELECT jsonb_populate_record(ROW(${typed}), ".id") FROM jsonb_array_elements(${entries}::text::jsonb) AS ".ids"(".id") ` +
    `WHERE NOT ".id" -> 'unfit' @> to_jsonb(pg_typeof(${typed})::text)) AS ".rows"`
  );
}
