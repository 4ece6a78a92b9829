export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface Problem extends Place {
  readonly message: string;
  readonly hint?: string;
}

export const startOf = (file: string): Place => ({ file, line: 1, column: 1 });

export const formatPlace = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;

export function formatProblem(problem: Problem): string {
  const hint = problem.hint ? `\n  hint: ${problem.hint}` : '';
  return `${formatPlace(problem)}: ${problem.message}${hint}`;
}
