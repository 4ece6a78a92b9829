import { not, type Test } from '../logic.js';
import type { Comparison, Operand } from '../tree.js';
import type { Truth } from './terms.js';

/** The same comparison with its sides swapped. */
export const MIRRORED = { eq: 'eq', lt: 'gt', le: 'ge', gt: 'lt', ge: 'le' } as const;
const OPPOSITE = { lt: 'ge', le: 'gt', gt: 'le', ge: 'lt' } as const;

/** For operands that are known to be there. An order has an opposite, which an index can answer as well. */
export function ordered(op: Comparison, left: Operand, right: Operand): Truth {
  const yes: Test = { op, left, right };
  return { yes, no: op === 'eq' ? not(yes) : { op: OPPOSITE[op], left, right } };
}

