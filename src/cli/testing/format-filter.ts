/** The fields of the API's JSON that the text shows. */
export interface JsonFilter {
  readonly matches: string;
  readonly reason?: string;
  readonly sql?: { readonly where: string; readonly params: readonly unknown[] };
}

/** The first word is `all`, `none` or `some`. */
export function formatFilter({ matches, reason, sql }: JsonFilter): string {
  const verdict = reason === undefined ? matches : `${matches}: ${reason}`;
  return sql ? `${verdict}\n  where   ${sql.where}\n  params  ${JSON.stringify(sql.params)}` : verdict;
}
