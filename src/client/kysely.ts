import type { SqlCondition } from './answers.js';

/** Kysely's `Expression<boolean>`, spelt out so that neither this code nor its types need a copy of Kysely. */
export interface WhereExpression {
  readonly expressionType: boolean | undefined;
  toOperationNode(): { readonly kind: 'RawNode' };
}

/** A quoted name or text is passed over whole, so nothing within one is taken for a placeholder. */
const TOKENS = {
  postgres: /"[^"]*"|'[^']*'|\$(\d+)/g,
  mysql: /`[^`]*`|'[^']*'|(\?)/g,
};

/** The answer of `filter` as a condition for `.where()`. Kysely numbers its placeholders among the query's own. */
export function whereOf(filter: { readonly sql: SqlCondition }): WhereExpression {
  if (!filter?.sql) throw new TypeError('whereOf needs the answer of a filter that was asked for sql');
  const { where, params, dialect, firstParam } = filter.sql;
  if (!Object.hasOwn(TOKENS, dialect)) throw new TypeError("whereOf needs the answer as the client's filter gave it");

  const sqlFragments: string[] = [];
  const parameters: object[] = [];
  let end = 0;
  for (const { 0: token, 1: placeholder, index } of where.matchAll(TOKENS[dialect])) {
    // mysql2 fills in every `?` itself, so it would write a value into the name.
    if (dialect === 'mysql' && placeholder === undefined && token.includes('?'))
      throw new TypeError(`the column name ${token} has a "?", which MySQL's driver takes for a placeholder`);
    if (placeholder === undefined) continue;
    const value = params[dialect === 'mysql' ? parameters.length : Number(placeholder) - firstParam];
    if (value === undefined) throw new TypeError(`the filter has no value for its placeholder ${token}`);
    sqlFragments.push(where.slice(end, index));
    parameters.push({ kind: 'ValueNode', value });
    end = index + token.length;
  }
  const node = { kind: 'RawNode', sqlFragments: [...sqlFragments, where.slice(end)], parameters } as const;
  // Kysely knows an expression by these two keys.
  return { expressionType: undefined, toOperationNode: () => node };
}
