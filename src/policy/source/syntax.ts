import type { Document } from 'yaml';
import { TOO_DEEP } from './expand.js';
import { YamlFault } from './fault.js';

const BARE_STAR = 'a bare * starts an alias in YAML; write "*"';

/** What the line of a syntax error looks like → its likely cause. The first that fits is given. */
const HINTS: [RegExp, string][] = [
  [/^ *\t/, 'indent with spaces'],
  [/\u00A0/, 'this line has a no-break space; type an ordinary one'],
  [/^```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'a comment starts with #'],
  [/^(<{7}|={7}|>{7})/, 'finish the merge: this is a conflict marker'],
  [/(_if|when):\s*(["'![{]|.*: )/, 'put the whole condition in single quotes, or on a line of its own after >-'],
];

export function syntaxFaults(document: Document, text: string): YamlFault[] {
  // Later syntax errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
  if (!error) return [];
  if (error.code === 'RESOURCE_EXHAUSTION') return [new YamlFault([document.range?.[0] ?? 0], TOO_DEEP)];
  const [start, end] = error.pos;
  const hint = error.code === 'BAD_ALIAS' ? BARE_STAR : syntaxHint(text, start);
  return [new YamlFault([start, end], error.message, hint)];
}

function syntaxHint(text: string, offset: number): string | undefined {
  // The patterns would be slow on a file that is all one line.
  const start = Math.max(text.lastIndexOf('\n', offset - 1) + 1, offset - 1000);
  const [line = ''] = text.slice(start, offset + 1000).split('\n', 1);
  return HINTS.find(([pattern]) => pattern.test(line))?.[1];
}
