import type { Decision } from './answers.js';
import { TollgateError } from './errors.js';
import { badItem } from './fallbacks.js';
import type { DecideRequest } from './requests.js';
import { MAX_LIST_ITEMS } from './wire/limits.js';
import { writeCall } from './wire/write-call.js';

export interface Batch {
  readonly checks: readonly DecideRequest[];
}

/** A check that cannot even be sent fails alone, like one that the sidecar refuses. */
export async function decideEach(batch: Batch, send: (batch: Batch) => Promise<Decision[]>): Promise<Decision[]> {
  if (!Array.isArray(batch?.checks)) throw new TollgateError('invalid_argument', 'checks must be a list');
  try {
    return await send(batch);
  } catch (error) {
    const { checks } = batch;
    if ((error as TollgateError).code !== 'invalid_argument' || checks.length > MAX_LIST_ITEMS) throw error;
    const refusals = Array.from(checks, refusalOf);
    if (!refusals.some(Boolean)) throw error;
    const decisions = (await send({ ...batch, checks: checks.filter((_, index) => !refusals[index]) })).reverse();
    return refusals.map((refusal) => refusal ?? (decisions.pop() as Decision));
  }
}

function refusalOf(check: DecideRequest): Decision | undefined {
  try {
    writeCall(0, 'decide', check);
    return undefined;
  } catch (error) {
    return badItem(error as TollgateError);
  }
}
