import { compareText } from '../names.js';
import { type Excerpt, formatExcerpt, visible } from './excerpt.js';

export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** Absent when the place is a whole file or folder. */
  readonly excerpt?: Excerpt;
}

export interface Problem extends Place {
  readonly message: string;
  readonly hint?: string;
}

export const startOf = (file: string): Place => ({ file, line: 1, column: 1 });

export const formatPlace = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;

/** The place and the message on one line, then the source with the culprit underlined, then the hint. */
export function formatProblem(problem: Problem): string {
  const { line, column, excerpt, message, hint } = problem;
  return [
    visible(`${formatPlace(problem)}: ${message}`),
    ...(excerpt ? formatExcerpt(excerpt, line, column) : []),
    ...(hint ? [`  hint: ${visible(hint)}`] : []),
  ].join('\n');
}

/** A mistake behind an anchor is found once for each alias, and reported once. */
export function inOrder<Found extends Problem>(problems: readonly Found[]): Found[] {
  const distinct = new Map<string, Found>();
  for (const problem of problems) {
    const key = `${formatPlace(problem)} ${problem.message}`;
    if (!distinct.has(key)) distinct.set(key, problem);
  }
  return [...distinct.values()].sort((a, b) => compareText(a.file, b.file) || a.line - b.line || a.column - b.column);
}
