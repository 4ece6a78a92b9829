import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PolicyWatcher } from '../../src/cli/policy-watcher.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, policyOf, startTollgate, storeArgs } from '../support/tollgate.js';

const ASK = { principal: { id: 'u1', roles: ['editor'] }, tenant: 't1', action: 'export' };

const access = (role = 'editor') => `version: 1
actions: {export: {uses: [exports]}}
roles: {${role}: {grants: [export]}}
`;
const plans = (limit) => `features: {exports: {type: count, reset: monthly}}
plans: {free: {limits: {exports: ${limit}}}}
default_plan: free
`;

function writeAll(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text as string);
  return folder;
}

/** Lays a folder out, and changes it, as the kubelet does. */
function configMap(files) {
  const folder = tempDir('config-map');
  let version = 0;
  const swap = (next) => {
    writeAll(join(folder, `..v${++version}`), next);
    symlinkSync(`..v${version}`, join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    rmSync(join(folder, `..v${version - 1}`), { recursive: true, force: true });
  };
  swap(files);
  for (const name of Object.keys(files)) symlinkSync(join('..data', name), join(folder, name));
  return { folder, swap };
}

async function serve(policies, ...args) {
  const sidecar = await startSidecar({ policies, args: [...storeArgs(await freshStores()), ...args] });
  onTestFinished(sidecar.kill);
  return {
    ...sidecar,
    limit: async () => (await sidecar.call('decide', ASK)).feature_usage.exports.limit,
    metrics: async () => (await fetch(`${sidecar.httpUrl}/metrics`)).text(),
  };
}

/** A watcher that polls only when the test says so. */
async function watched(files) {
  const folder = writeAll(tempDir('policy'), files);
  const tollgate = await startTollgate({ policy: folder });
  const watcher = new PolicyWatcher(folder);
  watcher.require();
  watcher.start(tollgate.services, { isPolling: false });
  const settle = () => {
    watcher.poll();
    watcher.poll();
  };
  return { ...tollgate, folder, watcher, settle, decide: () => tollgate.call('decide', ASK) };
}

test('a swapped ConfigMap is served, and a broken one leaves the last good policy', async () => {
  const { folder, swap } = configMap({ 'access.yaml': access(), 'plans.yaml': plans(5) });
  const sidecar = await serve(folder);
  await sidecar.call('consume', { ...ASK, amount: 3 });

  swap({ 'access.yaml': access(), 'plans.yaml': plans(7) });
  await expect.poll(sidecar.limit).toBe(7);
  const good = await sidecar.call('decide', ASK);
  expect(good.feature_usage.exports.used).toBe(3);

  swap({ 'access.yaml': access('admin'), 'plans.yaml': plans('many') });
  await expect.poll(sidecar.metrics).toMatch(/^tollgate_policy_last_reload_successful 0/m);
  expect(await sidecar.call('decide', ASK)).toMatchObject({ allowed: true, policy_revision: good.policy_revision });
  const metrics = await sidecar.metrics();
  expect(metrics).toContain('tollgate_policy_reloads_total{result="failed"} 1');
  expect(metrics.match(/^tollgate_policy_info.*/gm)).toEqual([
    `tollgate_policy_info{revision="${good.policy_revision}"} 1`,
  ]);
  const complaint = () => sidecar.stderr.find((line) => line.includes('"level":"error"'));
  await expect.poll(complaint).toBeDefined();
  expect(JSON.parse(complaint() ?? '').problems).toMatchObject([{ file: join(folder, 'plans.yaml'), line: 2 }]);

  swap({ 'access.yaml': access(), 'plans.yaml': plans(9) });
  await expect.poll(sidecar.limit).toBe(9);
  expect(await sidecar.metrics()).toMatch(/^tollgate_policy_last_reload_successful 1/m);
});

test('SIGHUP reloads a server that does not watch', async () => {
  const folder = writeAll(tempDir('policy'), { 'policy.yaml': access() + plans(5) });
  const sidecar = await serve(folder, '--no-watch');
  writeAll(folder, { 'policy.yaml': access() + plans(6) });
  process.kill(sidecar.pid, 'SIGHUP');
  await expect.poll(sidecar.limit).toBe(6);
  expect(await sidecar.stop()).toBe(0);
});

test('files are not read until they stand still', async () => {
  const lock = 'rules: [{name: locked, actions: [export], deny_if: "true"}]\n';
  const { folder, watcher, settle, decide } = await watched({ 'policy.yaml': access() + plans(5), 'rules.yaml': lock });

  // An editor empties a file before it writes it.
  writeAll(folder, { 'rules.yaml': '' });
  watcher.poll();
  expect(await decide()).toMatchObject({ allowed: false, rule: 'locked' });
  writeAll(folder, { 'rules.yaml': lock.replace('locked', 'frozen') });
  watcher.poll();
  expect(await decide()).toMatchObject({ allowed: false, rule: 'locked' });
  watcher.poll();
  expect(await decide()).toMatchObject({ allowed: false, rule: 'frozen' });

  rmSync(join(folder, 'rules.yaml'));
  settle();
  expect(await decide()).toMatchObject({ allowed: true });
});

test('a folder that has gone is reported once, and its policy stays', async () => {
  const { folder, settle, decide, logs } = await watched({ 'policy.yaml': access() + plans(5) });
  rmSync(folder, { recursive: true });
  settle();
  settle();
  expect(await decide()).toMatchObject({ allowed: true });
  expect(logs.filter(({ problems }) => problems)).toMatchObject([
    { problems: [{ message: 'no such file or folder' }] },
  ]);
});

test('runtime settings stay over a reloaded policy', async () => {
  const { folder, settle, decide, call } = await watched({ 'policy.yaml': access() + plans(5) });
  await call('set_plan_limit', { plan: 'free', feature: 'exports', limit: 50 });
  await call('set_enforcement', { enabled: false });
  const before = await decide();
  writeAll(folder, { 'policy.yaml': access() + plans(60) });
  settle();
  const after = await decide();
  expect(after.policy_revision).not.toBe(before.policy_revision);
  expect(after.feature_usage.exports).toMatchObject({ limit: 50, mode: 'display' });
});

test('a batch sees one whole policy, however often it changes meanwhile', async () => {
  const { services, call } = await startTollgate({ policy: access() + plans(5000) });
  const policies = [policyOf(access() + plans(5000)), policyOf(access() + plans(6000))];
  let swaps = 0;
  const timer = setInterval(() => services.rulebook.setPolicy(policies[swaps++ % 2]), 1);
  onTestFinished(() => clearInterval(timer));

  // Each reservation waits for Redis, which lets the timer in.
  const checks = Array.from({ length: 200 }, (_, i) => ({ ...ASK, reserve: true, idempotency_key: `k${i}` }));
  const { decisions } = await call('decide_batch', { checks });
  expect(swaps).toBeGreaterThan(2);
  const seen = decisions.map((each) => `${each.policy_revision} ${each.feature_usage.exports.limit}`);
  expect(new Set(seen).size).toBe(1);
});
