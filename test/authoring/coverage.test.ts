import { expect, test } from 'vitest';
import { needsStore } from '../../src/cli/local-session.js';
import { policyOf } from '../support/tollgate.js';
import { folderWith, runTests } from './run-command.js';

const POLICY = `
version: 1
actions:
  read: {open_to: everyone}
  write: {open_to: everyone}
  erase: {open_to: signed_in}
  share: {open_to: everyone}
rules:
  - {name: anyone, actions: [read], allow_if: context.public}
  - {name: friends, actions: [read], allow_if: context.friend}
  - {name: locked, actions: [write], deny_if: context.locked}
  - {name: owned, actions: [erase], allow_if: context.own}
`;

const folder = folderWith({
  'policy.yaml': POLICY,
  'a.test.yaml': `tests:
  - name: Reading
    steps:
      - decide: {action: read, context: {public: true, friend: false}}
        expect: {allowed: true, trace: null}
      - decide: {action: read, context: {public: false}}
        expect: {reason: rule_error}
  - name: a batch
    steps:
      - decide_batch:
          checks:
            - {action: write, context: {locked: true}}
            - {action: write}
            - {action: erase, context: {own: true}}
            - {action: share, amount: -1}
            - {action: nope}`,
});

test('coverage lists what is missing; a failed condition, a rule not reached and a bad request count for nothing', async () => {
  const { status, output } = await runTests(folder, '--coverage');
  expect(status).toBe(0);
  expect(output.slice(output.indexOf('Coverage'))).toBe(`Coverage: 58.3%
  3 of 4 actions asked for
    share    never asked for
  1 of 4 rules seen both true and false
    friends  never true
    locked   never false
    owned    never true or false

2 passed, 0 failed`);
});

test('a minimum fails the run only when coverage is below it', async () => {
  expect(await runTests(folder, '--min-coverage', '58.3')).toMatchObject({ status: 0 });
  expect(await runTests(folder, '--min-coverage', '58.4%')).toEqual({
    status: 1,
    output: expect.stringMatching(/coverage is 58.3%, below the minimum of 58.4%\n\n2 passed, 0 failed$/),
  });
});

test.each(['101', '-1', 'most', '1e1', '1.000'])('a minimum of %s is refused', async (minimum) => {
  const { status, output } = await runTests(folder, `--min-coverage=${minimum}`);
  expect([status, output]).toEqual([1, expect.stringContaining('Write a number from 0 to 100')]);
});

test('a filter picks tests by name, and fails when it picks none', async () => {
  expect(await runTests(folder, '--filter', 'rEAD')).toEqual({
    status: 0,
    output: `${folder}/a.test.yaml\n  ok   Reading\n\n1 passed, 0 failed`,
  });
  expect(await runTests(folder, '--filter', '.*')).toEqual({
    status: 1,
    output: `${folder} has no test whose name contains ".*"\n\n0 passed, 0 failed`,
  });
});

test('only decisions that touch no store do without the database', () => {
  const policy = policyOf(`version: 1
features: {ai: {type: boolean}}
actions: {free: {}, metered: {uses: [ai]}, paid: {requires_subscription: true}}`);
  const needs = (method: string, request: unknown) => needsStore(policy, { method, request });
  const actions = ['free', 'nope', 'metered', 'paid'];
  expect(actions.map((action) => needs('decide', { action }))).toEqual([false, false, true, true]);
  expect(needs('decide_batch', { checks: [{ action: 'free' }] })).toBe(false);
  expect(needs('decide_batch', { checks: [{ action: 'free' }, { action: 'paid' }] })).toBe(true);
  expect(needs('list_audit_events', { action: 'free' })).toBe(true);
});
