import { Unfilterable } from '../errors.js';
import { and, not, type Test } from '../logic.js';
import { type Field, isList, type Operand } from '../tree.js';
import { always, type Cases, casesOf, type Term, within } from './terms.js';

export const TENANT: Field = { field: 'tenant', type: 'id' };

/** Half a surrogate pair would reach the database as another character. */
export function textValue(value: string) {
  if (!value.isWellFormed()) throw new Unfilterable('A text that is not valid Unicode is compared with the resource.');
  return { value };
}

export const textEquals = (left: Operand, text: string): Test => ({ op: 'eq', left, right: textValue(text) });

/** An empty `id` or `tenant` is absent, as in a request. */
export function isSet(field: Field): Test {
  return and({ op: 'present', of: field }, field.field.startsWith('attrs.') || not(textEquals(field, '')));
}

export function isReadable(field: Field): Test {
  return field.field.startsWith('attrs.') ? { op: 'valid', of: field } : isSet(field);
}

export function readField(field: Field): Cases {
  if (field.type !== 'bool') return within(isReadable(field), always(termOf(field)));
  const is = (value: boolean): Test => ({ op: 'eq', left: field, right: { value } });
  return casesOf({ yes: is(true), no: is(false) });
}

function termOf(field: Field): Term {
  if (field.type === 'timestamp') return { kind: 'time', isDuration: false, add: field, nanos: 0n };
  return isList(field.type) ? { kind: 'column', list: field } : { kind: 'operand', operand: field };
}
