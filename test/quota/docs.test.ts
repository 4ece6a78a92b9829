import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { formatFailure, runTest } from '../../src/authoring/testing/run-test.js';
import { readTests } from '../../src/authoring/testing/test-file.js';
import { startTollgate } from '../support/tollgate.js';

const page = readFileSync('docs/modelling.md', 'utf8');

test.each(['clubs', 'fitness', 'league', 'tasks'])('the %s calls in docs/modelling.md work as shown', async (name) => {
  const [, steps] = new RegExp(`\n## ${name}:.*?\`\`\`yaml\n(.*?)\`\`\``, 'is').exec(page) ?? [];
  const folder = mkdtempSync(join(tmpdir(), 'tollgate-docs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'page.test.yaml'), `tests:\n- name: page\n  steps:\n${steps.replace(/^/gm, '  ')}`);

  const { tests, problems } = readTests(folder);
  expect(problems).toEqual([]);
  const failure = await runTest(tests[0], { start: (clock) => startTollgate({ policy: `policies/${name}`, clock }) });
  expect(failure && formatFailure(failure)).toBeUndefined();
});
