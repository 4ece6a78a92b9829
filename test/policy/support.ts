import { stringify } from 'yaml';
import { compilePolicy } from '../../src/policy/load.js';
import { formatProblem } from '../../src/policy/source/problem.js';

/** Compiles one file, given as YAML or as a value. `version: 1` goes last, so that line numbers are those written. */
export function compile(source) {
  const text = typeof source === 'string' ? source : stringify(source);
  return compilePolicy([{ path: 'p.yaml', text: `${text}\nversion: 1\n` }]);
}

export const problemsOf = (source) => compile(source).problems.map(formatProblem);

export function policyOf(source) {
  const { policy, problems } = compile(source);
  if (!policy) throw new Error(problems.map(formatProblem).join('\n'));
  return policy;
}

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
