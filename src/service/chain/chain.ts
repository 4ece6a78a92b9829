import { quote } from '../../policy/names.js';
import { type Answer, answer } from '../../quota/answer.js';
import { overflowingUse } from '../../quota/call.js';
import { planChecks } from '../../quota/plan-checks.js';
import { invalid } from '../errors.js';
import type { Services } from '../services.js';
import { apply } from './apply.js';
import { gather, type LiveCall } from './gather.js';

/** The quota chain, which every call that touches a feature goes through. Calls differ in their operation alone. */
export async function runChain(services: Services, call: LiveCall): Promise<Answer> {
  const tooCostly = overflowingUse(call.uses, call.amount);
  if (tooCostly) throw invalid(`amount times the cost of ${quote(tooCostly.feature.name)} is above 2^53 - 1`);

  const facts = await gather(services, call);
  const checklist = planChecks(call, facts);
  const outcome = await apply(services.stores.usage, checklist);
  return answer(checklist, outcome);
}
