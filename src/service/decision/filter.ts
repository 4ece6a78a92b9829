import type { AccessRequest } from '../../access/request.js';
import { planFilter, Unfilterable } from '../../filter/filter.js';
import { BadColumns, type SqlOptions, toSql } from '../../filter/sql.js';
import type { RowCondition } from '../../filter/tree.js';
import type { Policy } from '../../policy/model.js';
import { invalid, refused } from '../errors.js';
import { newId } from '../new-id.js';
import type { Services } from '../services.js';

export interface FilterRequest extends Omit<AccessRequest, 'resource'> {
  readonly sql?: SqlOptions;
}

export interface Filtered {
  readonly matches: 'all' | 'none' | 'some';
  readonly reason?: string;
  readonly condition?: RowCondition;
  readonly sql?: { readonly where: string; readonly params: unknown[] };
  readonly decisionId: string;
  readonly policyRevision: string;
}

/** A larger answer could pass the 4 MiB that gRPC clients take, and so end a stream with all its other calls. */
const MAX_ANSWER_BYTES = 1024 * 1024;

/** The quota plays no part, so it needs no store. */
export function filter(services: Services, { sql, ...request }: FilterRequest): Filtered {
  const { policy } = services.rulebook.current;
  const at = services.clock();
  const answer = translate(policy, request, at, sql);
  if (answer.matches === 'some' && Buffer.byteLength(JSON.stringify(answer)) > MAX_ANSWER_BYTES)
    throw refused('the filter would be larger than 1 MiB; the rules compare the row with too many values');
  const [decisionId, policyRevision] = [newId('dec'), policy.revision];
  services.telemetry.record({
    method: 'filter',
    at,
    decisionId,
    policyRevision,
    request,
    matches: answer.matches,
    reason: answer.matches === 'none' ? answer.reason : 'allowed',
    degraded: false,
    features: [],
  });
  return { ...answer, decisionId, policyRevision };
}

function translate(policy: Policy, request: AccessRequest, now: number, options?: SqlOptions) {
  try {
    const result = planFilter(policy, request, now);
    if (!options) return result;
    const resource = policy.actions.get(request.action)?.resource;
    // An unknown action matches nothing, and has no attributes to check the columns against.
    return { ...result, sql: toSql(result, resource ?? new Map(), resource ? options : { ...options, columns: {} }) };
  } catch (error) {
    if (error instanceof Unfilterable) throw refused(error.message);
    throw error instanceof BadColumns ? invalid(error.message) : error;
  }
}
