import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { compilePolicy } from '../../src/policy/load.js';
import { formatProblem } from '../../src/policy/source/problem.js';

/** Compiles one file, given as YAML or as a value. `version: 1` goes last, so that line numbers are those written. */
export function compile(source) {
  const text = typeof source === 'string' ? source : stringify(source);
  return compilePolicy([{ path: 'p.yaml', text: `${text}\nversion: 1\n` }]);
}

export const withoutExcerpt = (problem) => formatProblem({ ...problem, excerpt: undefined });

export const problemsOf = (source) => compile(source).problems.map(withoutExcerpt);

export function policyOf(source) {
  const { policy, problems } = compile(source);
  if (!policy) throw new Error(problems.map(formatProblem).join('\n'));
  return policy;
}

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

export function folderOf(files: Record<string, string | Buffer>) {
  const folder = mkdtempSync(join(tmpdir(), 'tollgate-policy-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The text that a problem underlines. */
export const culpritOf = ({ column, excerpt }) => excerpt.text.slice(column - 1, column - 1 + excerpt.length);
