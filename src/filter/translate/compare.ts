import { Duration, Timestamp, Uint } from '../../policy/conditions/values.js';
import { Unfilterable } from '../errors.js';
import { and, not, or, type Test } from '../logic.js';
import { type Comparison, type Operand, typeOf } from '../tree.js';
import { textValue } from './fields.js';
import { MIRRORED, ordered } from './order.js';
import { type Term, type Truth } from './terms.js';
import { asTime, compareTimes } from './times.js';

/** What the engine says for two values. */
export type Probe = (left: unknown, right: unknown) => Truth;

export function compare(op: Comparison, left: Term, right: Term, probe: Probe): Truth {
  if (left.kind === 'known') {
    if (right.kind === 'known') return probe(left.value, right.value);
    return compare(MIRRORED[op], right, left, (a, b) => probe(b, a));
  }
  const time = asTime(right);
  if (left.kind === 'time' && left.isDuration === time?.isDuration) return compareTimes(op, left, time);

  if (left.kind === 'operand' && isText(left) && isText(right)) return ordered(op, left.operand, operandOf(right));
  if (left.kind === 'operand' && isNumber(left) && isNumber(right)) return compareNumbers(op, left.operand, right, probe);

  if (op === 'eq' && isListTerm(left) && isListTerm(right)) {
    if (right.kind !== 'known' || (right.value as unknown[]).length > 0) throw new Unfilterable('It compares two lists.');
    return left.kind === 'column' ? ordered('eq', { size: left.list }, { value: 0 }) : { yes: false, no: true };
  }
  // Values of two types give the same answer whatever they are.
  return probe(sampleOf(left), sampleOf(right));
}

/** Two numbers fail to compare when both may have lost digits. */
function compareNumbers(op: Comparison, left: Operand, right: Term, probe: Probe): Truth {
  if (right.kind === 'operand') {
    const isSure = or(isExact(left), isExact(right.operand));
    const { yes, no } = ordered(op, left, right.operand);
    return { yes: and(isSure, yes), no: and(isSure, no) };
  }
  const value = sampleOf(right);
  const number = numberOf(value) ?? Number.NaN;
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return ordered(op, left, { value: number || 0 });
  const [small, large] = [probe(0, value), probe(2 ** 53, value)];
  const pick = (a: Test, b: Test) => (a === b ? a : or(and(isExact(left), a), and(not(isExact(left)), b)));
  return { yes: pick(small.yes, large.yes), no: pick(small.no, large.no) };
}

export function isExact(left: Operand): Test {
  if ('size' in left) return true;
  const limit = Number.MAX_SAFE_INTEGER;
  return and({ op: 'ge', left, right: { value: -limit } }, { op: 'le', left, right: { value: limit } });
}

function numberOf(value: unknown): number | undefined {
  if (value instanceof Uint) return Number(value.value);
  return typeof value === 'number' || typeof value === 'bigint' ? Number(value) : undefined;
}

export function isText(term: Term): boolean {
  return term.kind === 'operand' ? typeOf(term.operand) !== 'number' : typeof sampleOf(term) === 'string';
}

export const isNumber = (term: Term) => numberOf(sampleOf(term)) !== undefined;

const isListTerm = (term: Term) => Array.isArray(sampleOf(term));

/** Of a term that is text. */
export const operandOf = (term: Term) => (term.kind === 'operand' ? term.operand : textValue(String(sampleOf(term))));

/** A value of the term's type. */
function sampleOf(term: Term): unknown {
  switch (term.kind) {
    case 'known':
      return term.value;
    case 'operand':
      return 'size' in term.operand ? 0n : typeOf(term.operand) === 'number' ? 0 : '';
    case 'time':
      return term.isDuration ? new Duration(0n) : new Timestamp(0n);
    default:
      return [];
  }
}
