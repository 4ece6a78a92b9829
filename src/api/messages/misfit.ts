import { formatPath } from '../../policy/names.js';
import { invalid, type ServiceError } from '../../service/errors.js';
import { MAX_NESTING } from './limits.js';

export type Path = readonly (string | number)[];

const MAX_KEY_LENGTH = 64;

/** Faults that both wire formats can have, so that both tell them in the same words. */
export const FAULTS = {
  tooDeep: `is nested more than ${MAX_NESTING} levels deep`,
  tooLarge: 'must be within ±(2^53 - 1)',
  notFinite: 'must hold finite numbers only',
  outOfTime: 'must be a time in the years 1 to 9999',
};

/** The error for a part of a request that does not fit its message. */
export function misfit(path: Path, fault: string): ServiceError {
  return invalid(`${formatPath(path.map(shorten)) || 'the request'} ${fault}`);
}

// Keys are the caller's text, and can be as long as the request.
function shorten(step: string | number): string | number {
  return typeof step === 'string' && step.length > MAX_KEY_LENGTH ? `${step.slice(0, MAX_KEY_LENGTH)}…` : step;
}
