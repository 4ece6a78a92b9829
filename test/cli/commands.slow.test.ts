import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { freshDatabase } from '../support/database.js';
import { runTollgate, startSidecar } from '../support/sidecar.js';

const POLICY = 'version: 1\nactions:\n  read: {open_to: everyone}\n';

function folderWith(files: Record<string, string>): string {
  const folder = tempDir('policy');
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test('check accepts a good policy', async () => {
  expect(await runTollgate(['check', 'policies/clubs'])).toMatchObject({ status: 0, stderr: '' });
});

test.each([[['check']], [['test']], [['serve', '--policies']]])(
  '%j names the place of a fault in a policy',
  async (args) => {
    const folder = folderWith({ 'policy.yaml': `${POLICY}nope: 1\n` });
    const { status, stderr } = await runTollgate([...args, folder]);
    expect(status).toBe(1);
    expect(stderr).toContain(`${folder}/policy.yaml:4:1: unknown key "nope"`);
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);

test('no secret shows in help or in an error', async () => {
  const url = 'postgres://user:hunter2@127.0.0.1:1/db';
  const runs = await Promise.all([
    runTollgate(['serve', '--help'], { TOLLGATE_DATABASE_URL: url, TOLLGATE_ADMIN_TOKEN: 'hunter2' }),
    runTollgate(['serve', '--policies', 'p', '--admin-token=hunter2']),
    runTollgate(['serve', '--policies', 'p', '--grpc', url]),
    runTollgate(['migrate', '--database-url', url]),
  ]);
  expect(runs.map(({ status }) => status)).toEqual([0, 1, 1, 1]);
  expect(JSON.stringify(runs)).not.toContain('hunter2');
});

test('migrate applies what is missing, once', async () => {
  const env = { TOLLGATE_DATABASE_URL: await freshDatabase() };
  expect(await runTollgate(['migrate'], env)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Applied /) });
  expect(await runTollgate(['migrate'], env)).toMatchObject({ status: 0, stdout: 'The database is up to date' });
});

describe('test', () => {
  test('reports each failure, and counts', async () => {
    const folder = folderWith({
      'policy.yaml': POLICY,
      'a.test.yaml': `tests:
  - {name: passes, steps: [{decide: {action: read}, expect: {allowed: true}}]}
  - {name: a misfit, steps: [{decide: {action: read, tenat: t}, error: invalid_argument}]}
  - {name: wrong, steps: [{decide: {action: read}, expect: {allowed: false}}]}
  - {name: misspelt, steps: [{decide: {action: read}, expect: {wouldDeny: null}}]}`,
    });
    const { status, stdout } = await runTollgate(['test', folder]);
    expect(status).toBe(1);
    expect(stdout).toMatch(/a\.test\.yaml:4:27: decide\n.*:4:61: allowed: expected false, got true/);
    expect(stdout).toContain('wouldDeny: the answer has no such field');
    expect(stdout).toMatch(/\n2 passed, 2 failed$/);
  });

  test('fails when there is no test', async () => {
    const run = await runTollgate(['test', folderWith({ 'policy.yaml': POLICY })]);
    expect(run).toMatchObject({ status: 1, stdout: expect.stringMatching(/\n0 passed, 0 failed$/) });
  });
});

test('serve prints a call that works and a token that works, logs decisions, and stops on a signal', async () => {
  const sidecar = await startSidecar({
    policies: 'policies/clubs',
    args: ['--admin', '--decision-log', 'all'],
    env: { TOLLGATE_ADMIN_TOKEN: undefined, TOLLGATE_DECISION_TOKEN: 'hunter2' },
  });
  onTestFinished(sidecar.kill);
  const printed = (pattern: RegExp) => sidecar.stderr.join('\n').match(pattern)?.[1] ?? '';
  await expect.poll(() => printed(/(curl)/)).toBe('curl');

  const body = printed(/-d '(.*)'/);
  const headers = { 'content-type': 'application/json', authorization: 'Bearer hunter2' };
  const answer = await fetch(printed(/curl -s (\S+)/), { method: 'POST', headers, body });
  expect(await answer.json()).toMatchObject({ allowed: true, feature_usage: { training_groups: { used: 0 } } });

  await expect(sidecar.call('decide')).rejects.toMatchObject({ code: 'unauthenticated' });
  await expect(sidecar.call('list_plans')).rejects.toMatchObject({ code: 'unauthenticated' });
  await expect(sidecar.call('list_plans', {}, printed(/Admin token +(\S+)/))).resolves.toHaveProperty('plans');

  process.kill(sidecar.pid, 'SIGINT');
  expect(await sidecar.stop()).toBe(0);
  expect(sidecar.stderr.join()).not.toContain('hunter2');
  expect(sidecar.stdout.map((line) => JSON.parse(line))).toMatchObject([{ action: 'club.groups.create' }]);
});
