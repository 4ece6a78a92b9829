import { quote } from '../policy/names.js';
import { BadColumns, Unfilterable } from './errors.js';
import { readColumns } from './sql/columns.js';
import { mysql } from './sql/mysql.js';
import { postgres } from './sql/postgres.js';
import { withoutTenant } from './sql/without-tenant.js';
import { Writer } from './sql/writer.js';
import type { FieldType, FilterResult, Scalar } from './tree.js';

export { BadColumns };

export interface SqlOptions {
  /** `postgres` or `mysql`. */
  readonly dialect: string;
  /** `id`, `tenant` or `attrs.NAME` → a column, such as `d.owner_id`. */
  readonly columns?: Readonly<Record<string, string>> | ReadonlyMap<string, string>;
  /** The number of the first placeholder, for Postgres. */
  readonly firstParam?: number;
}

export interface Sql {
  readonly where: string;
  /** One for each placeholder, in the order of the text. */
  readonly params: Scalar[];
}

type Attributes = ReadonlyMap<string, FieldType>;

/** Both databases count the parameters of a statement in 16 bits. Half is left for the caller's own. */
export const MAX_PARAMS = 32_768;

const DIALECTS = new Map(Object.entries({ postgres, mysql }));

/** A boolean expression that is never NULL, and safe beside AND, OR and NOT. */
export function toSql(
  result: FilterResult,
  resource: Attributes | { readonly attributes: Attributes },
  { dialect: name, columns = {}, firstParam = 1 }: SqlOptions,
): Sql {
  const dialect = DIALECTS.get(name);
  if (!dialect) throw new BadColumns(`sql.dialect must be "postgres" or "mysql", not ${quote(name)}`);
  if (!Number.isInteger(firstParam) || firstParam < 1 || firstParam > MAX_PARAMS) {
    throw new BadColumns(`sql.first_param must be a whole number from 1 to ${MAX_PARAMS}`);
  }
  const mapped: ReadonlyMap<string, string> = columns instanceof Map ? columns : new Map(Object.entries(columns));
  const columnOf = readColumns(mapped, ('attributes' in resource ? resource.attributes : resource).keys(), dialect);

  let test = result.matches === 'some' ? result.condition : result.matches === 'all';
  if (typeof test !== 'boolean' && mapped.get('tenant') === '') test = withoutTenant(test);
  if (typeof test === 'boolean') return { where: test ? 'TRUE' : 'FALSE', params: [] };

  const params: Scalar[] = [];
  const bind = (value: Scalar) => {
    if (params.push(value) > MAX_PARAMS)
      throw new Unfilterable(`The SQL would need more than ${MAX_PARAMS} parameters.`);
    return dialect.placeholder(firstParam + params.length - 1);
  };
  return { where: new Writer(dialect, columnOf, bind).write(test), params };
}
