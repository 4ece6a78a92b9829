import type { ScalarType } from '../tree.js';
import type { Dialect } from './dialect.js';

/** Bytes, since every collation but a few ignores case, accents or trailing spaces. */
const bytesOf = (sql: string) => `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;

export const mysql: Dialect = {
  quote: (identifier) => `\`${identifier.replaceAll('`', '``')}\``,
  placeholder: () => '?',
  exact(sql, type) {
    if (type === 'number') return `(CAST(${sql} AS CHAR) + 0e0)`;
    if (type === 'bool') return `(${sql} <> 0)`;
    return type === 'timestamp' ? sql : bytesOf(sql);
  },
  value(value, type, bind) {
    if (type === 'number') return `(${bind(value)} + 0e0)`;
    if (type === 'bool') return bind(value);
    if (type === 'timestamp') return `CAST(${bind(String(value).slice(0, -1).replace('T', ' '))} AS DATETIME(6))`;
    return bytesOf(bind(value));
  },
  lookUp(column, _, values, bind) {
    const list = values.map((value) => bind(value)).join(', ');
    return values.length === 1 ? `${column} = ${list}` : `${column} IN (${list})`;
  },
  wholeNumber: (value, bind) => `CAST(${bind(String(value))} AS SIGNED)`,
  textTest(op, whole, part) {
    if (op === 'contains') return `LOCATE(${part()}, ${whole()}) > 0`;
    return `${op === 'starts_with' ? 'LEFT' : 'RIGHT'}(${whole()}, LENGTH(${part()})) = ${part()}`;
  },
  microseconds: (from, to) => `TIMESTAMPDIFF(MICROSECOND, ${from}, ${to})`,
  hasList: (column) => `COALESCE(JSON_TYPE(${column}), 'NULL') <> 'NULL'`,
  size: (column) => `JSON_LENGTH(${column})`,
  some(column, type, alias, where) {
    // JSON that is no array counts as a list with one bad item.
    const isArray = `JSON_TYPE(${column}) = 'ARRAY'`;
    const items = `JSON_TABLE(IF(${isArray}, ${column}, '[0]'), '$[*]' COLUMNS (\`${alias}\` FOR ORDINALITY))`;
    const json = `JSON_EXTRACT(${column}, CONCAT('$[', \`${alias}\` - 1, ']'))`;
    const item = `IF(${isArray}, ${itemOf(json, type)}, NULL)`;
    // A count, since EXISTS may become a join in which JSON_TABLE no longer sees the row.
    return `(SELECT COUNT(*) FROM ${items} AS \`${alias}s\` WHERE ${where(item)}) > 0`;
  },
};

function itemOf(json: string, type: ScalarType): string {
  const text = `WHEN JSON_TYPE(${json}) = 'STRING' THEN JSON_UNQUOTE(${json})`;
  if (type === 'string') return `CASE ${text} END`;
  const isNumber = `JSON_TYPE(${json}) IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')`;
  const number = `(JSON_UNQUOTE(${json}) + 0e0)`;
  if (type === 'number') return `CASE WHEN ${isNumber} THEN ${number} END`;
  const isWhole = `${number} = FLOOR(${number}) AND ABS(${number}) <= ${Number.MAX_SAFE_INTEGER}`;
  return `CASE ${text} WHEN ${isNumber} AND ${isWhole} THEN CONCAT(CAST(${number} AS SIGNED)) END`;
}
