import { formatProblem, type Problem } from '../../policy/source/problem.js';
import type { Findings } from './check-policy.js';
import type { Warning } from './warning.js';

export const formatWarning = (warning: Warning): string =>
  formatProblem({ ...warning, message: `warning: ${warning.message} [${warning.code}]` });

export function findingsAsJson({ revision, errors, warnings }: Findings) {
  return {
    valid: errors.length === 0,
    revision: revision ?? null,
    errors: errors.map(problemAsJson),
    warnings: warnings.map((warning) => ({ code: warning.code, ...problemAsJson(warning) })),
  };
}

function problemAsJson({ file, line, column, excerpt, message, hint }: Problem) {
  return { file, line, column, end_column: column + (excerpt?.length ?? 0), message, hint: hint ?? null };
}
