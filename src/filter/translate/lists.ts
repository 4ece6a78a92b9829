import { Misfit } from '../../policy/conditions/values.js';
import { allOf, and, not, or, someItem, type Test } from '../logic.js';
import { type Field, itemOf, type Operand, type Scalar } from '../tree.js';
import { compare, isExact, isNumber, type Probe } from './compare.js';
import { anyTrue, FAILS, known, type Term, type Truth } from './terms.js';
import type { Work } from './work.js';

/** The items of a list, or the keys of a map. */
export function itemsOf(term: Term): readonly Term[] | undefined {
  if (term.kind === 'items') return term.items;
  if (term.kind !== 'known') return undefined;
  if (term.value instanceof Map) return Array.from(term.value.keys(), known);
  return Array.isArray(term.value) ? term.value.map(known) : undefined;
}

/** `exists` over a column: true if any item gives true, and false only if every item gives false. */
export function existsIn(list: Field, work: Work, body: (item: Term) => Truth): Truth {
  const number = work.newItem();
  const { yes, no } = body({ kind: 'operand', operand: itemOf(list, number) });
  return { yes: someItem(list, number, yes), no: not(someItem(list, number, not(no))) };
}

/** `equal` tells whether two known values are equal. */
export function isIn(wanted: Term, list: Term, work: Work, equal: Probe): Truth {
  const matches = (item: Term) => compare('eq', wanted, item, equal);
  if (list.kind === 'column') return existsIn(list.list, work, matches);
  const items = itemsOf(list);
  if (!items) return FAILS;
  work.spend(items.length);
  const found = firstMatch(wanted, items.map(matches), work);
  if (list.kind !== 'known' || !(list.value instanceof Map)) return found;

  // Looking a key up fails for a number that may have lost digits, and for an attribute of the wrong type.
  const misfits = [...list.value].filter(([, value]) => value instanceof Misfit).map(([key]) => matches(known(key)).no);
  const isSure = and(allOf(misfits), wanted.kind !== 'operand' || !isNumber(wanted) || isExact(wanted.operand));
  return { yes: and(isSure, found.yes), no: and(isSure, found.no) };
}

/** Unlike `exists`, `in` stops at a comparison that fails. Each run of plain equalities becomes one test. */
function firstMatch(wanted: Term, matches: readonly Truth[], work: Work): Truth {
  const found: Truth[] = [];
  const values = new Set<Scalar>();
  const isReached: Test[] = [];
  const add = ({ yes, no }: Truth) => {
    work.spend(isReached.length);
    found.push({ yes: and(allOf(isReached), yes), no });
    if (!cannotFail({ yes, no })) isReached.push(or(yes, no));
  };
  const addValues = () => {
    if (wanted.kind === 'operand' && values.size > 0) add(among(wanted.operand, [...values]));
    values.clear();
  };
  for (const match of matches) {
    const value = wanted.kind === 'operand' ? comparedValue(match) : undefined;
    if (value !== undefined) values.add(value);
    else {
      if (!cannotFail(match)) addValues();
      add(match);
    }
  }
  addValues();
  return anyTrue(found);
}

function among(left: Operand, values: readonly Scalar[]): Truth {
  const [value, second] = values;
  const yes: Test = value !== undefined && second === undefined ? { op: 'eq', left, right: { value } } : { op: 'in', left, values };
  return { yes, no: not(yes) };
}

const cannotFail = ({ yes, no }: Truth) => not(no) === yes;

function comparedValue({ yes, no }: Truth): Scalar | undefined {
  const isEquality = typeof yes !== 'boolean' && yes.op === 'eq' && cannotFail({ yes, no });
  return isEquality && 'value' in yes.right ? yes.right.value : undefined;
}
