import { type Pages, type Query, useLocalPages } from '../../data/queries.js';

/** The API lists by id, which would put what applies now behind pages of what has ended. */
export function useLiveFirst<Row>(query: Query<Row[]>, isLive: (row: Row) => boolean): Pages<readonly Row[]> {
  const rows = query.data?.toReversed().sort((a, b) => Number(isLive(b)) - Number(isLive(a)));
  const pages = useLocalPages(rows ?? []);
  return { ...pages, ...query, data: rows && pages.data };
}
