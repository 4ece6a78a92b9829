import { Duration, LONGEST_NANOS, Timestamp } from '../../policy/conditions/values.js';
import { Unfilterable } from '../errors.js';
import { and, not, type Test } from '../logic.js';
import { FIRST_TIME, formatTime, LAST_TIME } from '../time.js';
import type { Comparison, Field } from '../tree.js';
import { MIRRORED, ordered } from './order.js';
import { always, type Cases, type Term, type Time, type Truth, within } from './terms.js';

export function asTime(term: Term): Time | undefined {
  if (term.kind === 'time') return term;
  const value = term.kind === 'known' && term.value;
  if (!(value instanceof Timestamp || value instanceof Duration)) return undefined;
  return { kind: 'time', isDuration: value instanceof Duration, nanos: value.nanos };
}

/** A sum or a difference. It fails for the rows where it leaves the range of its type. */
export function addTimes(sign: '+' | '-', left: Term, right: Term): Cases {
  const [a, b] = [asTime(left), asTime(right)];
  if (!a || !b || (!b.isDuration && a.isDuration === (sign === '-'))) return [];
  const result = sum(a, sign === '+' ? b : negated(b), a.isDuration === b.isDuration);
  const bound = (op: Comparison, nanos: bigint) => compareWithZero(op, { ...result, nanos: result.nanos - nanos }).yes;
  const [least, most] = result.isDuration ? [-LONGEST_NANOS, LONGEST_NANOS] : [FIRST_TIME, LAST_TIME];
  return within(and(bound('ge', least), bound('le', most)), always(result));
}

export const compareTimes = (op: Comparison, a: Time, b: Time) => compareWithZero(op, sum(a, negated(b), true));

const negated = (time: Time): Time => ({ ...time, add: time.subtract, subtract: time.add, nanos: -time.nanos });

function sum(a: Time, b: Time, isDuration: boolean): Time {
  if ((a.add && b.add) || (a.subtract && b.subtract)) throw new Unfilterable('It adds two times of the resource.');
  return {
    kind: 'time',
    isDuration,
    add: a.add ?? b.add,
    subtract: a.subtract ?? b.subtract,
    nanos: a.nanos + b.nanos,
  };
}

function compareWithZero(op: Comparison, { add, subtract, nanos }: Time): Truth {
  if (add && subtract) return nanos === 0n ? ordered(op, add, subtract) : compareElapsed(op, subtract, add, -nanos);
  if (add) return compareColumn(op, add, -nanos);
  if (subtract) return compareColumn(MIRRORED[op], subtract, nanos);
  throw new Error('The time does not read the row');
}

/** The duration has moved to the side of the value, which leaves the column bare for its index. */
function compareColumn(op: Comparison, column: Field, nanos: bigint): Truth {
  if (nanos >= FIRST_TIME && nanos <= LAST_TIME) return ordered(op, column, { value: formatTime(nanos) });
  const yes = op !== 'eq' && (op === 'lt' || op === 'le') === nanos > LAST_TIME;
  return { yes, no: !yes };
}

function compareElapsed(op: Comparison, from: Field, to: Field, nanos: bigint): Truth {
  const below = (limit: bigint): Test => ({ op: 'elapsed_lt', from, to, nanos: String(limit) });
  const [lt, le] = [below(nanos), below(nanos + 1n)];
  const yes = { lt, le, gt: not(le), ge: not(lt), eq: and(le, not(lt)) }[op];
  return { yes, no: not(yes) };
}
