import { type Backend, formatFailure, runTest } from '../../authoring/testing/run-test.js';
import { readTests, type TestCase } from '../../authoring/testing/test-file.js';
import type { Policy } from '../../policy/model.js';
import { formatProblem } from '../../policy/source/problem.js';
import { localSession } from '../local-session.js';
import { requirePolicy } from '../require-policy.js';
import { openSandbox } from '../runtime.js';

export async function test(folder: string): Promise<void> {
  const policy = requirePolicy(folder);
  const { tests, problems } = readTests(folder);
  for (const problem of problems) console.log(formatProblem(problem));
  if (tests.length + problems.length === 0) console.log(`${folder} has no tests; they go in *.test.yaml files`);

  const passed = tests.length > 0 ? await runAll(tests, policy) : 0;
  const failed = problems.length + tests.length - passed;
  console.log(`\n${passed} passed, ${failed} failed`);
  if (failed > 0 || passed === 0) process.exitCode = 1;
}

/** Prints each result as it comes, and tells how many passed. */
async function runAll(tests: readonly TestCase[], policy: Policy): Promise<number> {
  const sandbox = await openSandbox();
  const backend: Backend = { start: async (clock) => localSession(await sandbox.start(policy, clock)) };
  let passed = 0;
  try {
    for (const [index, test] of tests.entries()) {
      if (test.file !== tests[index - 1]?.file) console.log(test.file);
      const failure = await runTest(test, backend);
      console.log(`  ${failure ? 'FAIL' : 'ok  '} ${test.name}`);
      if (failure) console.log(formatFailure(failure).replace(/^/gm, '       '));
      else passed++;
    }
  } finally {
    await sandbox.close();
  }
  return passed;
}
