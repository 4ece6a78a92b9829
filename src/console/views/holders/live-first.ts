import { useState } from 'preact/hooks';
import type { Pages, Query } from '../../data/queries.js';

const PAGE_SIZE = 10;

/** The API lists by id, which would put what applies now behind pages of what has ended. */
export function useLiveFirst<Row>(query: Query<Row[]>, isLive: (row: Row) => boolean): Pages<Row[]> {
  const [start, setStart] = useState(0);
  const rows = query.data?.toReversed().sort((a, b) => Number(isLive(b)) - Number(isLive(a)));
  const end = start + PAGE_SIZE;
  return {
    ...query,
    data: rows?.slice(start, end),
    previous: start > 0 ? () => setStart(start - PAGE_SIZE) : undefined,
    next: rows && end < rows.length ? () => setStart(end) : undefined,
  };
}
