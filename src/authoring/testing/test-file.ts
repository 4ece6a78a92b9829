import { z } from 'zod';
import { quote } from '../../policy/names.js';
import { readDocuments, type Written } from '../../policy/source/documents.js';
import { readTestFiles } from '../../policy/source/files.js';
import type { Problem } from '../../policy/source/problem.js';
import { isRecord, whole } from '../../policy/value-schemas.js';
import { type Rows, rowsSchema } from './rows.js';

export interface TestCase {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly steps: readonly Step[];
}

export interface Step {
  readonly source: Written;
  /** Sets the clock, before the call if there is one. */
  readonly at?: number;
  readonly call?: Call;
}

export interface Call {
  readonly method: string;
  readonly request: unknown;
  readonly times: number;
  readonly expect?: unknown;
  readonly error?: string;
  /** Of a Filter, whose answer then has the `ids` of those that pass. */
  readonly rows?: Rows;
}

export const instant = z.iso.datetime({ offset: true, error: 'must be a time such as 2026-03-01T08:00:00Z' });

const fileSchema = z.strictObject({
  fixtures: z.unknown().optional(),
  tests: z.array(z.strictObject({ name: z.string().min(1), steps: z.array(z.unknown()).min(1) })).optional(),
});

// The one key that is not listed here names the method.
const stepSchema = z.object({
  at: instant.transform(Date.parse).optional(),
  times: whole(1).optional(),
  expect: z.custom(isRecord, 'must be a mapping').optional(),
  error: z.string().min(1).optional(),
  rows: rowsSchema.optional(),
});

/** The tests of a policy folder. One that is not well-formed adds to `problems` instead. */
export function readTests(folder: string): { tests: TestCase[]; problems: Problem[] } {
  const { files, problems } = readTestFiles(folder);
  const tests = files.flatMap((file) =>
    readDocuments(file, problems).flatMap((document) => testsOf(document, file.path, problems)),
  );
  return { tests, problems };
}

function testsOf(document: Written, file: string, problems: Problem[]): TestCase[] {
  const tests = document.read(fileSchema, problems)?.tests ?? [];
  return tests.flatMap((test, index) => {
    const steps = test.steps.map((_, step) => readStep(document.at('tests', index, 'steps', step), problems));
    const { line } = document.at('tests', index).place();
    return steps.every((step) => step !== undefined) ? [{ name: test.name, file, line, steps }] : [];
  });
}

function readStep(source: Written, problems: Problem[]): Step | undefined {
  const step = source.read(stepSchema, problems);
  if (!step) return undefined;

  const methods = Object.keys(source.value as object).filter((key) => !Object.hasOwn(stepSchema.shape, key));
  const message = stepFault(step, methods);
  if (message) {
    problems.push({
      ...source.place(),
      message,
      hint: 'a step has one method, and may have at, times, expect or error',
    });
    return undefined;
  }

  const { at, times = 1, expect, error, rows } = step;
  const [method] = methods;
  if (method === undefined) return { source, at };
  return { source, at, call: { method, request: source.at(method).value ?? {}, times, expect, error, rows } };
}

function stepFault(
  { at, times, expect, error, rows }: z.infer<typeof stepSchema>,
  methods: string[],
): string | undefined {
  if (methods.length > 1) return `the step has more than one method: ${methods.map(quote).join(', ')}`;
  if (expect && error) return 'the step has both expect and error';
  if (rows && methods[0] !== 'filter') return 'only a filter step can have rows';
  const expectsIds = isRecord(expect) && 'ids' in expect;
  if (methods[0] === 'filter' && expectsIds !== Boolean(rows)) return 'rows and expect.ids go together';
  const needsMethod = at === undefined || times || expect || error;
  return needsMethod && methods.length === 0 ? 'the step has no method' : undefined;
}
