import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { POLICY, SOON } from '../admin/support.js';
import { killAtExit, tempDir } from '../support/cleanup/at-exit.js';
import { connectGrpc } from '../support/grpc-client.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';

const policies = tempDir('policy');
writeFileSync(join(policies, 'policy.yaml'), `${POLICY}rollout: {features: {seats: log}}\n`);

const ask = { principal: { id: 'u1\n{"forged": 1}', attrs: { age: 36 } }, tenant: 'club', action: 'ask' };

/** Makes one call of each kind, stops the process, and returns what it printed. */
async function run(...args: string[]) {
  const sidecar = await startSidecar({ policies, args: [...storeArgs(await freshStores()), ...args] });
  onTestFinished(sidecar.kill);
  await sidecar.call('decide', { ...ask, context: { via: 'web' } });
  const denial = await sidecar.call('decide', { ...ask, amount: 11 });
  await sidecar.call('decide', { ...ask, action: 'invite', amount: 4 });
  await sidecar.call('consume', { ...ask, idempotency_key: 'k' });
  await sidecar.call('release', { ...ask, idempotency_key: 'other' });
  await sidecar.call('refund', { ...ask, action: 'invite' });
  const metrics = await (await fetch(`${sidecar.httpUrl}/metrics`)).text();
  expect(await sidecar.stop()).toBe(0);
  return { lines: sidecar.stdout.map((line) => JSON.parse(line)), denial, metrics };
}

test('by default the log has denials, would-denies and changes of usage, without attributes', async () => {
  const { lines, denial } = await run();
  expect(lines).toMatchObject([
    { allowed: false },
    { allowed: true, would_deny: 'limit_exceeded', features: [{ feature: 'seats', mode: 'log' }] },
    { method: 'consume', features: [{ used: 1 }] },
    { method: 'refund' },
  ]);
  expect(lines[0]).toEqual({
    log: 'tollgate.decision.v1',
    log_level: 'notable',
    time: expect.stringMatching(/^\d{4}-.*Z$/),
    method: 'decide',
    decision_id: denial.decision_id,
    policy_revision: denial.policy_revision,
    principal: ask.principal.id,
    tenant: 'club',
    action: 'ask',
    amount: 11,
    allowed: false,
    reason: 'limit_exceeded',
    features: [
      {
        feature: 'ai',
        holder: 'tenant:club',
        plan: 'free',
        mode: 'enforce',
        reason: 'limit_exceeded',
        amount: 11,
        period: expect.stringMatching(/^\d{4}-\d\d$/),
        source: 'plan',
        limit: 10,
        used: 0,
        held: 0,
      },
    ],
  });
});

test('at the level all, here into a file, it has every call with its input', async () => {
  const file = join(tempDir('log'), 'decisions.jsonl');
  expect((await run('--decision-log', 'all', '--decision-log-file', file)).lines).toEqual([]);
  const lines = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.map(({ method }) => method)).toEqual(['decide', 'decide', 'decide', 'consume', 'release', 'refund']);
  expect(lines[0].input).toMatchObject({ principal: ask.principal, context: { via: 'web' } });
});

test('at the level none it has nothing, and the metrics are still there', async () => {
  const { lines, metrics } = await run('--decision-log', 'none');
  expect(lines).toEqual([]);
  expect(metrics).toContain('tollgate_decisions_total{');
  expect(metrics).toContain('process_resident_memory_bytes');
});

test('when nobody reads the log, or its reader goes away, decisions go on and lost lines are counted', async () => {
  const listeners = ['--grpc', '127.0.0.1:0', '--http', '127.0.0.1:0'];
  const args = ['serve', '--policies', policies, '--decision-log', 'all', ...listeners];
  const child = spawn(process.execPath, ['dist/cli/main.js', ...args, ...storeArgs(await freshStores())]);
  killAtExit(child);
  onTestFinished(() => void child.kill('SIGKILL'));
  let banner = '';
  child.stderr.on('data', (chunk) => {
    banner += chunk;
  });
  const address = (name: string) => banner.match(new RegExp(`^  ${name} +(.+)\n`, 'm'))?.[1] ?? '';
  await expect.poll(() => address('gRPC') && address('HTTP'), SOON).toBeTruthy();
  const client = connectGrpc(address('gRPC'));
  onTestFinished(client.close);
  const dropped = async () => {
    const page = await (await fetch(`${address('HTTP')}/metrics`)).text();
    return Number(page.match(/^tollgate_decision_log_dropped_total (\d+)/m)?.[1]);
  };

  expect(await dropped()).toBe(0);
  const large = { ...ask, context: { padding: 'x'.repeat(500_000) } };
  for (let i = 0; i < 20; i++) expect(await client.call('decide', large)).toMatchObject({ allowed: true });
  const whileStalled = await dropped();
  expect(whileStalled).toBeGreaterThan(0);

  child.stdout.destroy();
  await expect.poll(dropped, SOON).toBeGreaterThan(whileStalled);
  expect(await client.call('decide', ask)).toMatchObject({ allowed: true });
  client.close();
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
