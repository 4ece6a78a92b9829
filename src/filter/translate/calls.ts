import { Fault } from '../../policy/conditions/budget.js';
import { FUNCTIONS } from '../../policy/conditions/functions/standard.js';
import { literal } from '../../policy/conditions/make-node.js';
import type { Node } from '../../policy/conditions/node.js';
import { asId } from '../../policy/conditions/numbers.js';
import { Unfilterable } from '../errors.js';
import { not, type Test } from '../logic.js';
import type { Comparison, TextTest } from '../tree.js';
import { compare, isText, operandOf, type Probe } from './compare.js';
import { isIn } from './lists.js';
import { always, type Cases, casesOf, known, negate, type Term, truthOf } from './terms.js';
import { addTimes } from './times.js';
import type { Work } from './work.js';

type Call = Node & { readonly kind: 'call' };

const COMPARISONS = new Map<string, Comparison>(
  Object.entries({ '==': 'eq', '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' } as const),
);
const TEXT_TESTS = new Map<string, TextTest>(
  Object.entries({ startsWith: 'starts_with', endsWith: 'ends_with', contains: 'contains' } as const),
);

/** A function or an operator on terms. Wherever no term reads the row, the engine itself gives the answer. */
export function applyCall(call: Call, terms: readonly Term[], evaluate: (call: Call) => Cases, work: Work): Cases {
  const run = (form: Call, values: unknown[]) => evaluate({ ...form, args: values.map((value) => literal(value, call)) });
  const values = terms.flatMap((term) => (term.kind === 'known' ? [term.value] : []));
  if (values.length === terms.length) return run(call, values);

  const { name } = call;
  const [left, right] = terms as [Term, Term];
  const equal: Probe = (a, b) => truthOf(run({ ...call, name: '==', overloads: FUNCTIONS.get('==') ?? [] }, [a, b]));
  if (name === '!') return [];
  if (name === 'size') return sizeOf(left);
  if (name === '+' || name === '-') return addTimes(name, left, right);
  if (name === 'in') return casesOf(isIn(left, right, work, equal));
  if (name === '!=') return casesOf(negate(compare('eq', left, right, equal)));

  const comparison = COMPARISONS.get(name);
  if (comparison) return casesOf(compare(comparison, left, right, (a, b) => truthOf(run(call, [a, b]))));

  const op = TEXT_TESTS.get(name);
  if (!op) throw new Unfilterable(`It uses ${name} with the resource.`);
  if (!isText(left) || !isText(right)) return [];
  const yes: Test = { op, left: operandOf(left), right: operandOf(right) };
  return casesOf({ yes, no: not(yes) });
}

function sizeOf(term: Term): Cases {
  if (term.kind === 'column') return always({ kind: 'operand', operand: { size: term.list } });
  if (term.kind === 'items') return always(known(BigInt(term.items.length)));
  if (isText(term)) throw new Unfilterable('It takes the size of a text of the resource.');
  return [];
}

/** Whole numbers as their text. Those of the row never come here. */
export function asIds(term: Term, isList: boolean, work: Work): Cases {
  const convert = (item: Term) => (item.kind === 'known' ? known(asId(item.value)) : item);
  const converted = work.attempt((): Term => {
    if (!isList) return convert(term);
    if (term.kind === 'items') return { ...term, items: term.items.map(convert) };
    return term.kind === 'known' && Array.isArray(term.value) ? known(term.value.map(asId)) : term;
  });
  return converted instanceof Fault ? [] : always(converted);
}
