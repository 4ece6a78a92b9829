import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { formatFailure, runTest } from '../../src/authoring/testing/run-test.js';
import { readTests } from '../../src/authoring/testing/test-file.js';
import { startTollgate } from '../support/tollgate.js';

describe.each(readdirSync('policies'))('policies/%s over gRPC, on Redis and Postgres', (name) => {
  const policy = `policies/${name}`;
  const { tests, problems } = readTests(policy);

  test('has tests that can be read', () => {
    expect(problems).toEqual([]);
    expect(tests).not.toHaveLength(0);
  });

  test.each(tests)('$name', async (example) => {
    const failure = await runTest(example, { start: (clock) => startTollgate({ policy, clock }) });
    expect(failure && formatFailure(failure)).toBeUndefined();
  });
});
