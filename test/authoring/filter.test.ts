import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folderWith, runDecide, runTests } from './run-command.js';

const DOCUMENTS = 'policies/documents';
const EDIT = '--filter --action documents.edit --principal 7 --tenant t'.split(' ');
const STEP = 'filter: {principal: {id: "7", roles: [member]}, tenant: t, action: documents.read}';
const ROWS = 'rows: [{id: 1, attrs: {owner: 7}}, {id: 2, tenant: null, attrs: {owner: 8}}]';

const runSteps = (steps: string, ...args: string[]) =>
  runTests(
    folderWith({
      'policy.yaml': readFileSync(`${DOCUMENTS}/policy.yaml`),
      'a.test.yaml': `tests:\n  - name: lists\n    steps:\n${steps.replace(/^/gm, '      ')}`,
    }),
    ...args,
  );

test('decide --filter prints the SQL, or the answer as JSON', async () => {
  const { status, output } = await runDecide(DOCUMENTS, ...EDIT, '--columns', '{attrs.owner: d.owner_id}');
  expect([status, output]).toEqual([
    0,
    expect.stringMatching(/^some\n {2}where .*"d"\."owner_id".*\n {2}params {2}\[.*\]$/),
  ]);
  const json = await runDecide(DOCUMENTS, ...EDIT, '--dialect', 'mysql', '--format', 'json');
  expect(JSON.parse(json.output)).toMatchObject({ condition: {}, sql: { where: expect.stringContaining('`owner`') } });
  expect((await runDecide(DOCUMENTS, '--filter', '--action', 'documents.read')).output).toBe(
    'none: unauthenticated\n  where   FALSE\n  params  []',
  );
});

test.each([
  [[...EDIT, '--explain'], '--explain does not go with --filter'],
  [[...EDIT.slice(1), '--dialect', 'mysql'], '--dialect needs --filter'],
  [[...EDIT, '--columns', '{attrs.ownr: o}'], 'attrs.owner'],
])('decide refuses %j', async (args, cause) => {
  expect(await runDecide(DOCUMENTS, ...args)).toEqual({ status: 1, output: expect.stringContaining(cause) });
});

test("a filter step covers its action, and the manual's passes", async () => {
  const [, step = ''] = readFileSync('docs/testing.md', 'utf8').match(/```yaml\n(- filter:.*?)```/s) ?? [];
  const { status, output } = await runSteps(step, '--coverage');
  expect([status, output]).toEqual([0, expect.stringContaining('1 of 2 actions asked for\n    documents.edit ')]);
});

test.each([
  [`${STEP}, ${ROWS}, expect: {ids: [2]}`, 'ids[0]: expected 2, got "1"'],
  [`${STEP}, ${ROWS}, expect: {ids: []}`, 'ids: expected [], got ["1"]'],
  [`${STEP}, ${ROWS}, expect: {ids: [1], reson: null}`, 'reson: the answer has no such field'],
  [`${STEP}, ${ROWS}`, 'rows and expect.ids go together'],
  [`${STEP}, expect: {ids: []}`, 'rows and expect.ids go together'],
  [`decide: {action: a}, ${ROWS}`, 'only a filter step can have rows'],
  [`${STEP}, rows: [{id: 1, owner: 7}], expect: {ids: []}`, 'unknown key "owner"'],
])('the step {%s} fails', async (step, cause) => {
  expect(await runSteps(`- {${step}}`)).toEqual({ status: 1, output: expect.stringContaining(cause) });
});
