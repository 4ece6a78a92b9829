import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Mask } from '../../src/telemetry/mask.js';
import { POLICY, SOON } from '../admin/support.js';
import { logOf, type Traffic } from '../authoring/diff-support.js';
import { killAtExit, tempDir } from '../support/cleanup/at-exit.js';
import { connectGrpc } from '../support/grpc-client.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, policyOf, storeArgs } from '../support/tollgate.js';

const policies = tempDir('policy');
writeFileSync(join(policies, 'policy.yaml'), `${POLICY}rollout: {features: {seats: log}}\n`);

const ask = { principal: { id: 'u1\n{"forged": 1}', attrs: { age: 36 } }, tenant: 'club', action: 'ask' };

/** Makes one call of each kind, stops the process, and returns what it printed. */
async function run(...args: string[]) {
  const sidecar = await startSidecar({ policies, args: [...storeArgs(await freshStores()), ...args] });
  onTestFinished(sidecar.kill);
  await sidecar.call('decide', { ...ask, context: { via: 'web', ip: 'a', key: 'b' }, resource: { id: 'c' } });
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
  const masks = ['--decision-log-mask', 'context.ip, context.key', '--decision-log-mask', 'resource'];
  expect((await run('--decision-log', 'all', '--decision-log-file', file, ...masks)).lines).toEqual([]);
  const lines = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.map(({ method }) => method)).toEqual(['decide', 'decide', 'decide', 'consume', 'release', 'refund']);
  expect(lines[0].input).toMatchObject({ principal: ask.principal, context: { via: 'web' } });
  expect(lines[0].masked).toEqual(['context.ip', 'context.key', 'resource.id']);
  expect(lines[0].facts).toEqual({
    holders: [{ holder: 'tenant:club' }],
    counters: [{ feature: 'ai', holder: 'tenant:club', period: lines[0].features[0].period, used: 0, held: 0 }],
  });
});

test.each(['all', 'notable'] as const)('at %s, no field has a masked value, and rules still see it', async (level) => {
  const policy = policyOf(`
version: 1
default_plan: free
plans: {free: {}}
actions: {note: {open_to: signed_in, uses: [notes]}, ask: {open_to: signed_in, uses: [ai]}}
features:
  notes: {type: balance, reset: daily, holder: principal, default: 1}
  ai: {type: count, default: 9}
rules: [{name: own, actions: ["*"], allow_if: principal.attrs.email == "secret-mail"}]
`);
  const principal = { id: 'secret-id', attrs: { email: 'secret-mail' } };
  const traffic: Traffic = async (call) => {
    await call('set_rollout', { holder: 'principal:secret-id', mode: 'log' });
    await call('set_member_budget', { tenant: 'club', principal: principal.id, feature: 'ai', limit: 1 });
    for (const method of ['decide', 'consume', 'refund'])
      for (const action of ['note', 'ask']) await call(method, { principal, tenant: 'club', action, amount: 2 });
  };
  const decisionLogMask = ['principal.id', '*.attrs.email'];
  const { text, lines } = await logOf(policy, traffic, { decisionLog: level, decisionLogMask });
  expect(text).not.toContain('secret');
  expect(lines.slice(0, 2)).toMatchObject([{ would_deny: 'limit_exceeded' }, { reason: 'member_limit_exceeded' }]);
  expect(lines[0].masked).toEqual(level === 'all' ? ['principal.id', 'principal.attrs.email'] : ['principal.id']);
});

test.each([
  ['context.ip', { ip: 1, via: 2 }, { via: 2 }],
  ['context.*.ip', { a: { ip: 1, via: 2 }, b: 3 }, { a: { via: 2 }, b: 3 }],
  ['context.hops.*.ip', { hops: [{ ip: 1 }, { via: 2 }] }, { hops: [{}, { via: 2 }] }],
  ['context.hops.ip', { hops: [{ ip: 1, via: 2 }] }, { hops: [{ via: 2 }] }],
  ['context.client.ip', { 'client.ip': 1, 'client.port': 2 }, { 'client.port': 2 }],
  ['context.*', { ip: null, list: [] }, {}],
  ['context', { ip: 1 }, undefined],
])('the mask %s', (path, context, rest) => {
  const before = structuredClone(context);
  const { shown, masked } = new Mask([path, 'context.absent']).apply({ context });
  expect(shown.context).toEqual(rest);
  expect(masked).toEqual([path]);
  expect(context).toEqual(before);
});

test.each(['', 'email', 'principal.email', 'principal.id.x', 'context..ip', 'context.ip*', 'context.a[0]', 'tenant'])(
  'the mask "%s" could never match',
  (path) => expect(() => new Mask([path])).toThrow(`cannot mask "${path}"`),
);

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
