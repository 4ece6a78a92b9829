import { didYouMean, nearest, nearestHint } from '../hints.js';
import { quote } from '../names.js';
import { INPUTS } from './node.js';
import { describeType, type Type } from './types.js';
import { FIELDS } from './values.js';

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Why a condition cannot be loaded, and the part of it to blame. */
export class Mistake {
  /** Set when the part is in this variable's text. */
  variable?: string;

  constructor(
    readonly message: string,
    readonly span: Span,
    readonly hint?: string,
  ) {}
}

/** What other policy languages call things. */
const SYNONYMS = new Map([
  ['user', 'principal'],
  ['subject', 'principal'],
  ['object', 'resource'],
  ['request', 'context'],
  ['variables', 'vars'],
  ['attributes', 'attrs'],
  ['length', 'size'],
  ['len', 'size'],
  ['some', 'exists'],
  ['any', 'exists'],
  ['every', 'all'],
]);

/** The text at a syntax error → what to write instead. */
const SYNTAX_HINTS: [RegExp, string][] = [
  [/^=/, 'compare with == or !='],
  [/^(and\b|&)/i, 'write && for "and"'],
  [/^(or\b|\|)/i, 'write || for "or"'],
  [/^not\b/i, 'write ! for "not", as in !(a in b)'],
  [/^[‘’“”„]/, 'use straight quotes'],
  [/^\u00A0/, 'this is a no-break space; type an ordinary one'],
  [/^["']/, 'close the quote. If the text has " #" in it, put the whole condition in single quotes'],
];

const MEMBERSHIP = 'test a list with in, as in "admin" in principal.roles';

export function syntaxHint(source: string, offset: number): string | undefined {
  const rest = /\bnot\s+$/i.test(source.slice(0, offset)) ? 'not' : source.slice(offset);
  return SYNTAX_HINTS.find(([pattern]) => pattern.test(rest))?.[1];
}

export function unknownFunction(name: string, span: Span, known: Iterable<string>): Mistake {
  // Parsed text would escape the limit on a request's nesting.
  if (name === 'json') return new Mistake('json() is not available; send the value as JSON', span);
  const hint =
    name === 'includes'
      ? 'write item in list, or text.contains(part)'
      : didYouMean(SYNONYMS.get(name) ?? nearest(name, known));
  return new Mistake(`unknown function ${quote(name)}`, span, hint);
}

export function unknownInput(
  name: string,
  span: Span,
  locals: Iterable<string>,
  variables: readonly string[],
): Mistake {
  const owner = variables.includes(name) ? 'vars' : [...FIELDS].find(([, fields]) => Object.hasOwn(fields, name))?.[0];
  const hint =
    didYouMean(owner && `${owner}.${name}`) ??
    nearestHint(SYNONYMS.get(name) ?? name, [...INPUTS, 'vars', 'true', 'false', 'null', ...locals]) ??
    `text goes in quotes, and the variables are ${INPUTS.join(', ')}`;
  return new Mistake(`unknown variable ${quote(name)}`, span, hint);
}

/** `owner` is an input with fixed fields, or a set of declared attributes. */
export function unknownField(owner: string, name: string, span: Span, known: Iterable<string>): Mistake {
  const isFixed = FIELDS.has(owner);
  const meant = isFixed ? (nearest(SYNONYMS.get(name) ?? name, known) ?? `attrs.${name}`) : nearest(name, known);
  const hint = didYouMean(meant && `${owner}.${meant}`) ?? 'declare it under attributes';
  return new Mistake(`${owner} has no ${isFixed ? 'field' : 'declared attribute'} ${quote(name)}`, span, hint);
}

/** How a call is written, with the names of its arguments' types in their place. */
export function describeCall(name: string, isMethod: boolean, types: readonly string[]): string {
  if (isMethod) return `${types[0]}.${name}(${types.slice(1).join(', ')})`;
  if (/^[a-z]/.test(name) && name !== 'in') return `${name}(${types.join(', ')})`;
  return types.length === 1 ? `${name}${types[0]}` : types.join(` ${name} `);
}

export function wrongTypes(name: string, isMethod: boolean, types: readonly Type[], span: Span): Mistake {
  const message = `no such overload: ${describeCall(name, isMethod, types.map(describeType))}`;
  const has = (...names: string[]) => names.every((each) => types.some((type) => type.name === each));
  if (types[0]?.name === 'list' && has('string') && ['contains', '==', '!='].includes(name))
    return new Mistake(message, span, MEMBERSHIP);
  if (has('null')) return new Mistake(message, span, 'this value is never null; test for it with has()');
  if (has('timestamp', 'string'))
    return new Mistake(message, span, 'write a time as timestamp("2026-01-31T08:00:00Z")');
  const isQuoted = !isMethod && has('string') && (has('double') || has('int') || has('bool'));
  return new Mistake(message, span, isQuoted ? 'write text in quotes, and numbers, true and false without' : undefined);
}
