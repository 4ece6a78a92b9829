import { search } from '../../service/decision/search.js';
import type { Services } from '../../service/services.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import { MAX_BUSY_MS } from '../calls.js';
import { readObject } from '../messages/read-json-value.js';
import type { Method } from '../method.js';
import { readPage } from './paging.js';
import { readSearch, SEARCHED, type Searched } from './read-search.js';

/** After this long a page ends, however few results it has. */
const MAX_PAGE_MS = 1000;

/** It has no protobuf message, so it is served over HTTP alone. It takes and gives JSON. */
export interface SearchMethod extends Pick<Method, 'snakeName' | 'needsToken' | 'call'> {
  readonly searched: Searched;
}

export function searchMethods(services: Services, maxMs = MAX_PAGE_MS): SearchMethod[] {
  // Nobody asked about a candidate, so its decision goes to a telemetry that nobody reads.
  const quiet = { ...services, telemetry: new Telemetry(services.telemetry.log, { decisionLog: 'none' }) };

  const answer = async (searched: Searched, json: unknown) => {
    const book = services.rulebook.current;
    const request = readObject(json, []);
    const question = readSearch(searched, request, book.policy);
    const { from, limit, tokenFor } = readPage(request.page, [book.policy.revision, searched, question.blank]);
    const { allowed, next } = await search(quiet, book, { ...question, from, limit, maxBusyMs: MAX_BUSY_MS, maxMs });
    const isPaged = next !== undefined || (request.page ?? undefined) !== undefined;
    return {
      page: isPaged ? { next_token: next === undefined ? '' : tokenFor(next) } : undefined,
      results: allowed.map(question.resultFor),
    };
  };
  return SEARCHED.map((searched) => ({
    searched,
    snakeName: `authzen_search_${searched}`,
    needsToken: false,
    call: (readRequest) => answer(searched, readRequest()),
  }));
}
