import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { runTollgate, startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';

function policyFolder({ mode, freeLimit }) {
  const folder = tempDir('policy');
  writeFileSync(
    join(folder, 'policy.yaml'),
    `version: 1
features: {projects: {type: count}}
plans: {free: {limits: {projects: ${freeLimit}}}, pro: {limits: {projects: 24}}}
default_plan: free
actions: {create: {uses: [projects]}, share: {}}
roles: {editor: {grants: ["*"]}}
rules: [{name: no-drafts, actions: [share], deny_if: resource.attrs.draft, mode: log}]
rollout: {mode: ${mode}}
`,
  );
  return folder;
}

const LIVE = policyFolder({ mode: 'log', freeLimit: 15 });
const NEXT = policyFolder({ mode: 'enforce', freeLimit: 19 });
const principal = { id: 'u1', roles: ['editor'] };

// Five free tenants create 1 project, five create 2, and so on up to 20. So 25 pass the limit, with 75 calls.
const FREE = Array.from({ length: 100 }, (_, i) => ({ tenant: `free-${i}`, projects: Math.floor(i / 5) + 1 }));
// Each passes its limit with one call.
const PRO = Array.from({ length: 4 }, (_, i) => ({ tenant: `pro-${i}`, projects: 25 }));
const [SHARES, DRAFTS] = [20, 7];

let logs: string[];
let metrics: string;

beforeAll(async () => {
  const args = [...storeArgs(await freshStores()), '--admin', '--decision-log', 'all'];
  const start = () => startSidecar({ policies: LIVE, args });
  const sidecars = await Promise.all([start(), start()]);
  const [first, second] = sidecars;
  for (const { tenant } of PRO) await first.call('create_subscription', { holder: `tenant:${tenant}`, plan: 'pro' });

  await Promise.all(
    [...FREE, ...PRO].map(async ({ tenant, projects }) => {
      for (let i = 0; i < projects; i++) {
        const request = { principal, tenant, action: 'create' };
        expect(await sidecars[i % 2].call('decide', request)).toMatchObject({ allowed: true });
        await sidecars[(i + 1) % 2].call('consume', request);
      }
    }),
  );
  for (let i = 0; i < SHARES; i++) {
    await second.call('decide', {
      principal,
      tenant: 'free-0',
      action: 'share',
      resource: { attrs: { draft: i < DRAFTS } },
    });
  }

  metrics = (await Promise.all(sidecars.map(async ({ httpUrl }) => (await fetch(`${httpUrl}/metrics`)).text()))).join(
    '',
  );
  await Promise.all(sidecars.map(({ stop }) => stop()));
  const folder = tempDir('logs');
  logs = [join(folder, 'first.log'), join(folder, 'second.log.gz')];
  const podLog = ({ stderr, stdout }) => `${[...stderr, ...stdout].join('\n')}\n`;
  writeFileSync(logs[0], podLog(first));
  writeFileSync(logs[1], gzipSync(podLog(second)));
});

function sumOf(metric, ...labels) {
  const series = metrics
    .split('\n')
    .filter((line) => line.startsWith(metric) && labels.every((each) => line.includes(each)));
  return series.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

test('the metrics count what would have been blocked', () => {
  const wouldDeny = ['method="decide"', 'result="would_deny"', 'reason="limit_exceeded"'];
  expect(sumOf('tollgate_feature_checks_total', ...wouldDeny, 'plan="free"')).toBe(75);
  expect(sumOf('tollgate_feature_checks_total', ...wouldDeny, 'plan="pro"')).toBe(4);
  expect(sumOf('tollgate_decisions_total', 'action="share"', 'result="would_deny"')).toBe(DRAFTS);
  expect(sumOf('tollgate_decisions_total', 'result="denied"')).toBe(0);
  expect(sumOf('tollgate_usage_units_total', 'plan="free"')).toBe(1050);
});

test('report names the holders, and the limits that would have spared them', async () => {
  const { status, stdout } = await runTollgate(['report', ...logs, '--format', 'json']);
  expect(status).toBe(0);
  const { would_deny, features, other, log } = JSON.parse(stdout);
  expect(log).toMatchObject({ calls: 2 * 1150 + SHARES, damaged_lines: 0 });
  expect(would_deny.decides).toBe(75 + 4 + DRAFTS);
  expect(other).toMatchObject([{ action: 'share', rule: 'no-drafts', would_block: { calls: DRAFTS } }]);

  const [free, pro] = ['free', 'pro'].map((plan) => features.find((row) => row.plan === plan));
  expect(free).toMatchObject({
    holders: 100,
    would_block: { calls: 75 },
    usage: { min: 1, p50: 10, max: 20 },
    limit_to_spare: { p95: 19, p99: 20 },
  });
  expect(Object.fromEntries(free.would_block.holders.map(({ holder, calls }) => [holder, calls]))).toEqual(
    Object.fromEntries(FREE.slice(75).map(({ tenant, projects }) => [`tenant:${tenant}`, projects - 15])),
  );
  expect(pro).toMatchObject({ holders: 4, would_block: { calls: 4 }, limit_to_spare: { p95: 25, p99: 25 } });
});

test('diff shows whom enforcing that limit would deny, and fails the job', async () => {
  const { status, stdout } = await runTollgate([
    'diff',
    LIVE,
    NEXT,
    ...logs,
    '--format',
    'json',
    '--fail-on',
    'denied',
  ]);
  expect(status).toBe(1);
  const { decisions, counts, changes, warnings } = JSON.parse(stdout);
  expect(decisions).toBe(1150 + SHARES);
  expect(counts).toMatchObject({ denied: 5 + 4, would_allow: 70, unknown: 0, unchanged: decisions - 79 });
  expect(warnings).toEqual([]);
  const denied = changes.filter(({ kind }) => kind === 'denied').flatMap(({ holders }) => holders);
  expect(denied.map(({ holder }) => holder).sort()).toEqual(
    [...FREE.slice(95), ...PRO].map(({ tenant }) => `tenant:${tenant}`),
  );
});
