import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { beforeAll, expect, test } from 'vitest';
import { diffLogs, failuresOf } from '../../src/authoring/diff/diff-logs.js';
import { formatDiff } from '../../src/authoring/diff/format-diff.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { Json } from '../support/grpc-client.js';
import { policyOf } from '../support/tollgate.js';
import { logOf, type Traffic } from './diff-support.js';

const OLD = `
version: 1
default_plan: free
actions:
  ask: {open_to: signed_in, uses: [ai]}
  read: {open_to: signed_in}
rules:
  - {name: office, actions: [read], deny_if: 'context.ip == "far"'}
features:
  ai: {type: count, reset: monthly}
  export: {type: boolean}
plans:
  free: {limits: {ai: 5}}
`;
const old = policyOf(OLD);
const LOWER = OLD.replace('ai: 5', 'ai: 3');
const WILD = 'b\u001b[2J\u009b\u202e\n';

/** `a` asks 7 times and is denied twice, WILD asks 4 times, and `a` reads once from near and once from far. */
const traffic: Traffic = async (call, clock) => {
  for (const tenant of [...Array(7).fill('a'), ...Array(4).fill(WILD)]) {
    clock.advance(1000);
    const request = { principal: { id: 'u1' }, tenant, action: 'ask' };
    if ((await call('decide', request)).allowed) await call('consume', request);
  }
  for (const ip of ['near', 'far'])
    await call('decide', { principal: { id: 'u1' }, tenant: 'a', action: 'read', context: { ip, risk: 1 } });
};

type Log = Awaited<ReturnType<typeof logOf>>;
let [all, masked, notable]: Log[] = [];
beforeAll(async () => {
  const options = [{}, { decisionLogMask: ['context.ip'] }, { decisionLog: 'notable' }] as const;
  [all, masked, notable] = await Promise.all(options.map((each) => logOf(old, traffic, each)));
});

const source = (lines: Json[]) => ({
  name: 'pod',
  bytes: Readable.from([Buffer.from(lines.map((line) => JSON.stringify(line)).join('\n'))]),
});
const diff = (next: string, lines = all.lines, from = old) =>
  diffLogs({ old: from, next: policyOf(next) }, [source(lines)]);
const withRule = (condition: string) =>
  OLD.replace('rules:', `rules:\n  - {name: added, actions: [read], deny_if: '${condition}'}`);

test('the same policy changes nothing', async () => {
  const result = await diff(OLD);
  expect(result).toMatchObject({ decisions: 13, counts: { unchanged: 13 }, changes: [], plan_cells: [], warnings: [] });
  expect(failuresOf(result, ['any'])).toEqual([]);
});

test('a lower limit is grouped by action, reason and holder', async () => {
  const { changes, plan_cells } = await diff(LOWER);
  expect(plan_cells).toEqual([{ plan: 'free', feature: 'ai', old: 5, new: 3 }]);
  expect(changes).toMatchObject([
    {
      kind: 'denied',
      action: 'ask',
      old: { reason: 'allowed' },
      new: { reason: 'limit_exceeded', feature: 'ai' },
      calls: 3,
      holders: [
        { holder: 'tenant:a', calls: 2 },
        { holder: `tenant:${WILD}`, calls: 1 },
      ],
    },
  ]);
  const { decision_id, time } = all.lines[6];
  expect(changes[0].examples[0]).toEqual({ decision_id, time, holder: 'tenant:a', source: 'pod', line: 7 });
});

test.each([
  ['a higher limit', OLD.replace('ai: 5', 'ai: 6'), { allowed: 2 }],
  ['a higher cost, with the usage priced again', OLD.replace('[ai]', '{ai: 2}'), { denied: 5 }],
  ['log mode', `${LOWER}rollout: {mode: log}`, { allowed: 2, would_deny: 3 }],
  ['no default plan', OLD.replace('default_plan: free', ''), { denied: 9, reason: 2 }],
  ['a newly used switch', OLD.replace('signed_in}', 'signed_in, uses: [export]}'), { denied: 1 }],
  ['a removed action', OLD.replace(/ {2}ask:.*\n/, ''), { denied: 9, reason: 2 }],
])('%s', async (_, next, counts) => {
  expect((await diff(next)).counts).toMatchObject({ unknown: 0, ...counts });
});

test.each([
  ['another period', OLD.replace('monthly', 'daily'), { calls: 11, detail: '"ai" has another reset period' }],
  [
    'a newly used count',
    OLD.replace('signed_in}', 'signed_in, uses: [more]}').replace('features:', '$&\n  more: {type: count, default: 9}'),
    { calls: 1, action: 'read', cause: 'usage_not_logged' },
  ],
])('it cannot tell with %s', async (_, next, group) => {
  const result = await diff(next);
  expect(result).toMatchObject({ changes: [], unknown: [group] });
  expect(failuresOf(result, ['denied'])).toEqual([]);
  expect(failuresOf(result, ['any'])).toEqual(['unknown']);
});

test('without the Consumes, a new cost is known only where the whole range agrees', async () => {
  const decides = all.lines.filter(({ method }) => method === 'decide');
  // Usage of 2 or 3 may have become anything from itself to its double, and the limit is 5.
  expect(await diff(OLD.replace('[ai]', '{ai: 2}'), decides)).toMatchObject({
    counts: { denied: 1 },
    unknown: [{ cause: 'cost_changed', calls: 4 }],
  });
});

test('reservations and supplied usage count as they did before the call', async () => {
  const request = { principal: { id: 'u1' }, tenant: 'a', action: 'ask' };
  const { lines } = await logOf(old, async (call) => {
    for (const idempotency_key of ['k1', 'k2', 'k1'])
      await call('decide', { ...request, amount: 2, reserve: true, idempotency_key });
    await call('decide', { ...request, tenant: 'b', current_usage: { ai: 3 } });
  });
  expect((await diff(LOWER, lines)).changes).toMatchObject([{ calls: 2, examples: [{ line: 2 }, { line: 4 }] }]);
});

test('a masked value matters only to a condition whose result the log does not give', async () => {
  expect((await diff(withRule('context.risk > 0'), masked.lines)).counts).toMatchObject({ denied: 1, unknown: 0 });
  const removed = OLD.replace(/rules:\n.*\n/, '');
  expect((await diff(removed, masked.lines)).counts).toMatchObject({ allowed: 1, unknown: 0 });
  for (const condition of ['has(context.ip)', 'context[?"ip"].hasValue()', 'size(context) > 1']) {
    const { changes, unknown } = await diff(withRule(condition), masked.lines);
    expect(changes).toEqual([]);
    expect(unknown).toMatchObject([{ cause: 'masked', detail: 'rule "added" reads context.ip' }]);
  }
});

test('lines without input or facts are never taken for unchanged', async () => {
  const mixed = await diff(LOWER, [...notable.lines, all.lines[0]]);
  expect(mixed).toMatchObject({ counts: { unknown: 3, unchanged: 1 }, warnings: [{ code: 'notable_log' }] });
  for (const [fields, cause] of [
    [{ facts: undefined }, 'no_facts'],
    [{ facts: { holders: 7 } }, 'no_facts'],
    [{ degraded: true }, 'degraded'],
  ] as const) {
    expect((await diff(LOWER, [{ ...all.lines[0], ...fields }])).unknown).toMatchObject([{ cause }]);
  }
  await expect(diff(LOWER, notable.lines)).rejects.toThrow('serve with --decision-log all');
  await expect(diff(LOWER, [{ level: 'info' }])).rejects.toThrow('no line is from a decision log');
  expect(failuresOf(await diff(OLD, [all.lines[0], { ...all.lines[2], time: 7 }]), ['unknown'])).toEqual(['unknown']);
});

test('it warns when OLD did not write the log, or would have answered otherwise', async () => {
  expect((await diff(OLD, all.lines, policyOf(LOWER))).warnings).toMatchObject([
    { code: 'other_revision', lines: 13, message: expect.stringContaining(old.revision) },
    { code: 'replay_disagrees', lines: 3, message: expect.stringContaining('pod:7') },
  ]);
  const edited = await diff(OLD, [{ ...all.lines[0], allowed: false, reason: 'feature_disabled' }]);
  expect(edited).toMatchObject({ counts: { unknown: 1 }, warnings: [{ code: 'replay_disagrees' }] });
});

test('text shows control characters as escapes', async () => {
  expect(formatDiff(await diff(LOWER))).toContain(
    '3 calls: tenant:a (2), tenant:b\\u{1b}[2J\\u{9b}\\u{202e}\\u{a} (1)',
  );
});

test('the command fails on the kinds that it is told to', () => {
  const folders = [OLD, LOWER].map((text) => {
    const folder = tempDir('policy');
    writeFileSync(join(folder, 'policy.yaml'), text);
    return folder;
  });
  const run = (...args: string[]) =>
    spawnSync(process.execPath, ['dist/cli/main.js', 'diff', ...folders, ...args], {
      input: all.text,
      encoding: 'utf8',
    });

  const passing = run(all.file, '--fail-on', 'allowed,unknown');
  expect(passing.status).toBe(0);
  expect(passing.stdout).toContain('13 decisions: 3 changed, 10 unchanged, 0 unable to tell');
  const failing = run('-', '--format', 'json', '--fail-on', 'denied');
  expect(failing).toMatchObject({ status: 1, stderr: expect.stringContaining('--fail-on found: denied') });
  expect(JSON.parse(failing.stdout).counts.denied).toBe(3);
});
