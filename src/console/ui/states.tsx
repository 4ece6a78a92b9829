import type { ComponentChildren } from 'preact';
import type { Pages, Query } from '../data/queries.js';
import { capitalise } from './format.js';

export function Failure({ error, retry }: { error: Error; retry?: () => void }) {
  return (
    <div class="notice danger" role="alert">
      <span>{capitalise(error.message)}.</span>
      {retry && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}

export const Empty = ({ children }: { children: ComponentChildren }) => <p class="empty">{children}</p>;

interface LoadedProps<Data> {
  readonly query: Query<Data> | Pages<Data>;
  children(data: Data): ComponentChildren;
}

/** A query's loading and error states, then its data, with the way to other pages if it has any. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>) {
  const { data, error, retry, previous, next } = query as Pages<Data>;
  return (
    <>
      {error && <Failure error={error} retry={retry} />}
      {data !== undefined && children(data)}
      {!error && data === undefined && (
        <p class="loading" role="status">
          Loading…
        </p>
      )}
      {(previous || next) && (
        // Not disabled, which would drop the keyboard's focus while a page loads.
        <div class="pager">
          <button type="button" aria-disabled={!previous} onClick={previous}>
            Previous
          </button>
          <button type="button" aria-disabled={!next} onClick={next}>
            Next
          </button>
        </div>
      )}
    </>
  );
}
