import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Coverage, formatCoverage } from '../../authoring/testing/coverage.js';
import { type Result, toJunit } from '../../authoring/testing/junit.js';
import { type Backend, formatFailure, runTest } from '../../authoring/testing/run-test.js';
import { readTests, type TestCase } from '../../authoring/testing/test-file.js';
import type { Policy } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { formatPlace, formatProblem, type Problem } from '../../policy/source/problem.js';
import { causeOf } from '../../store/errors.js';
import { explainFailure } from '../failure.js';
import { openLocalBackend } from '../local-session.js';
import { requirePolicy } from '../require-policy.js';
import type { TestFlags } from '../testing/flags.js';

export async function test(folder: string, flags: TestFlags): Promise<void> {
  const { results, objections } = await runFolder(folder, flags).catch((error: unknown) => {
    // Otherwise CI would show no report, or that of an earlier run.
    writeJunit(flags.junit, [faultOfRun(folder, 'the run starts', 'error', explainFailure(error))]);
    throw error;
  });
  for (const { fault } of objections) console.log(fault?.details);
  const failed = results.filter(({ fault }) => fault).length;
  console.log(`\n${results.length - failed} passed, ${failed} failed`);
  if (failed + objections.length > 0) process.exitCode = 1;
  writeJunit(flags.junit, [...results, ...objections]);
}

/** An objection fails the run, though it is not one of its tests. */
async function runFolder(folder: string, { filter = '', coverage: showsCoverage, minCoverage }: TestFlags) {
  const policy = requirePolicy(folder);
  const { tests, problems } = readTests(folder);
  for (const problem of problems) console.log(formatProblem(problem));
  const chosen = tests.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()));
  const coverage = showsCoverage || minCoverage !== undefined ? new Coverage(policy) : undefined;
  const results = [...problems.map(faultOfFile), ...(await runAll(chosen, policy, coverage))];

  const objections: Result[] = [];
  if (tests.length > 0 ? chosen.length === 0 : problems.length === 0) {
    const lack = tests.length > 0 ? `test whose name contains ${quote(filter)}` : 'tests; they go in *.test.yaml files';
    objections.push(faultOfRun(folder, 'there are tests to run', 'error', `${folder} has no ${lack}`));
  }
  const report = chosen.length > 0 && coverage?.report();
  if (report) console.log(`\n${formatCoverage(report)}`);
  if (report && report.percent < (minCoverage ?? 0)) {
    const message = `FAIL coverage is ${report.percent}%, below the minimum of ${minCoverage}%`;
    objections.push(faultOfRun(folder, 'coverage', 'failure', message));
  }
  return { results, objections };
}

/** Prints each result as it comes. */
async function runAll(tests: readonly TestCase[], policy: Policy, coverage?: Coverage): Promise<Result[]> {
  const calls = tests.flatMap(({ steps }) => steps.flatMap(({ call }) => call ?? []));
  const backend = await openLocalBackend(policy, calls, (call) => coverage?.record(call));
  const results: Result[] = [];
  try {
    for (const test of tests) {
      if (test.file !== results.at(-1)?.file) console.log(test.file);
      const result = await runOne(test, backend);
      console.log(`  ${result.fault ? 'FAIL' : 'ok  '} ${test.name}`);
      if (result.fault) console.log(result.fault.details.replace(/^/gm, '       '));
      results.push(result);
    }
  } finally {
    await backend.close();
  }
  return results;
}

async function runOne(test: TestCase, backend: Backend): Promise<Result> {
  const start = performance.now();
  const failure = await runTest(test, backend);
  const result = { file: test.file, line: test.line, name: test.name, seconds: (performance.now() - start) / 1000 };
  if (!failure) return result;
  const message = failure.mismatches.map(({ message }) => message).join('; ');
  return { ...result, fault: { kind: 'failure', message, details: formatFailure(failure) } };
}

function faultOfFile(problem: Problem): Result {
  const { file, line, message } = problem;
  return { file, line, name: formatPlace(problem), fault: { kind: 'error', message, details: formatProblem(problem) } };
}

function faultOfRun(folder: string, name: string, kind: 'failure' | 'error', details: string): Result {
  return { file: folder, name, fault: { kind, message: details.split('\n', 1).join(), details } };
}

function writeJunit(file: string | undefined, results: readonly Result[]): void {
  if (file === undefined) return;
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, toJunit(results));
  } catch (error) {
    throw new Error(`cannot write the JUnit report ${file}: ${causeOf(error)}`);
  }
}
