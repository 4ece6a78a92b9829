import type { ASTNode } from '@marcbachmann/cel-js';
import { didYouMean, nearest, nearestHint } from '../hints.js';
import { quote } from '../names.js';
import { authorEnvironment } from './environment.js';
import { pathOf } from './paths.js';
import { nodesOf, variableOf } from './tree.js';
import { FIELDS } from './values.js';

export interface ConditionError {
  readonly message: string;
  /** Where the culprit starts and ends in the condition. */
  readonly offset: number;
  readonly end: number;
  readonly hint?: string;
}

const VARIABLES = ['principal', 'resource', 'tenant', 'action', 'context', 'data', 'now'];

/** What other policy languages call things. */
const SYNONYMS = new Map([
  ['user', 'principal'],
  ['subject', 'principal'],
  ['object', 'resource'],
  ['request', 'context'],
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

/** Adds a hint to what the parser or the type checker said, and names a misspelt name where they do not. */
export function explainMistake(source: string, ast: ASTNode | undefined, error: ConditionError): ConditionError {
  if (!ast) return { ...error, hint: syntaxHint(source, error.offset) };
  const nodes = nodesOf(ast);
  // A misspelt loop binds no variable, so the checker would blame the variable.
  return unknownFunction(source, nodes) ?? unknownName(nodes, error) ?? { ...error, hint: typeHint(error.message) };
}

function syntaxHint(source: string, offset: number): string | undefined {
  const rest = /\bnot\s+$/i.test(source.slice(0, offset)) ? 'not' : source.slice(offset);
  return SYNTAX_HINTS.find(([pattern]) => pattern.test(rest))?.[1];
}

function typeHint(message: string): string | undefined {
  const isMembership = /'list\.contains\(|list<string> [=!]= string/.test(message);
  if (isMembership) return 'test a list with in, as in "admin" in principal.roles';
  return message.startsWith('List index must be int') ? 'a list has no fields; its length is size(list)' : undefined;
}

function unknownFunction(source: string, nodes: readonly ASTNode[]): ConditionError | undefined {
  const known = new Set(authorEnvironment.getDefinitions().functions.map(({ name }) => name));
  for (const node of nodes) {
    if ((node.op !== 'call' && node.op !== 'rcall') || known.has(node.args[0])) continue;
    const [name] = node.args;
    const offset = source.indexOf(name, node.op === 'rcall' ? node.args[1].end : node.start);
    const hint =
      name === 'includes'
        ? 'write item in list, or text.contains(part)'
        : didYouMean(SYNONYMS.get(name) ?? nearest(name, known));
    return { message: `unknown function ${quote(name)}`, offset, end: offset + name.length, hint };
  }
  return undefined;
}

function unknownName(nodes: readonly ASTNode[], error: ConditionError): ConditionError | undefined {
  const [, kind, name = ''] = /^(Unknown variable|No such key): (.*)$/s.exec(error.message) ?? [];
  if (kind === 'Unknown variable') {
    return { ...error, message: `unknown variable ${quote(name)}`, hint: variableHint(name, nodes) };
  }
  const access = kind && nodes.find((node) => node.end === error.end && pathOf(node)?.endsWith(`.${name}`));
  const [owner = ''] = (access ? pathOf(access) : undefined)?.split('.') ?? [];
  const fields = FIELDS.get(owner);
  if (!fields) return undefined;
  const field = nearest(SYNONYMS.get(name) ?? name, Object.keys(fields)) ?? `attrs.${name}`;
  return { ...error, message: `${owner} has no field ${quote(name)}`, hint: didYouMean(`${owner}.${field}`) };
}

function variableHint(name: string, nodes: readonly ASTNode[]): string {
  const owner = [...FIELDS].find(([, fields]) => Object.hasOwn(fields, name))?.[0];
  const known = [...VARIABLES, 'true', 'false', 'null', ...nodes.flatMap((node) => variableOf(node) ?? [])];
  const others = known.filter((other) => other !== name);
  return (
    didYouMean(owner && `${owner}.${name}`) ??
    nearestHint(SYNONYMS.get(name) ?? name, others) ??
    `text goes in quotes, and the variables are ${VARIABLES.join(', ')}`
  );
}
