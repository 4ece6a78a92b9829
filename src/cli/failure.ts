import { formatProblem, type Problem } from '../policy/source/problem.js';

/** Faults in files. Each line starts with its place, so that editors can jump to it. */
export class ProblemsError extends Error {
  constructor(problems: readonly Problem[]) {
    super(problems.map(formatProblem).join('\n'));
  }
}

export function explainFailure(error: unknown): string {
  if (error instanceof ProblemsError) return error.message;
  return `error: ${hideSecrets(error instanceof Error ? error.message : String(error))}`;
}

/** A URL's password, or the value of a misspelt `--flag=value`, must not be echoed. */
export function hideSecrets(text: string): string {
  return text.replace(/:\/\/.*@/g, '://***@').replace(/(password=|unknown option '[^=']*=)[^\s']*/gi, '$1***');
}
