import type { DecideResponse } from '../../generated/tollgate/v1/decision.js';
import { ServiceError } from '../../service/errors.js';
import type { CallError } from '../errors.js';

export function writeEvaluation(decision: DecideResponse): object {
  if (decision.error) throw new ServiceError(decision.error.code as CallError['code'], decision.error.message);
  const { allowed, reason, wouldDeny, message, httpStatus, decisionId } = decision;
  return {
    decision: allowed,
    context: { reason, would_deny: wouldDeny, message, http_status: httpStatus, decision_id: decisionId },
  };
}

/** Only an item that failed has a context, since some clients compare the items whole. */
export function writeEvaluations(decisions: readonly DecideResponse[]): object {
  return {
    evaluations: decisions.map(({ allowed, error, httpStatus }) => ({
      decision: allowed,
      context: error && { error: { status: httpStatus, message: error.message } },
    })),
  };
}
