import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { tempDir } from '../support/cleanup/at-exit.js';
import { freshDatabase } from '../support/database.js';
import { run } from '../support/programs/program.js';
import { findPromtool, type Prometheus, startPrometheus } from '../support/servers/prometheus.js';
import { type RedisServer, startRedis } from '../support/servers/redis.js';
import { type Sidecar, startSidecar } from '../support/sidecar.js';
import {
  alerts,
  type Choices,
  dashboard,
  fillIn,
  page,
  pageQueries,
  panelQueries,
  queryOf,
  RULE_FILE,
  rules,
} from './monitoring/shipped.js';

const FIXTURES = 'test/ecosystem/monitoring';
const SOON = { timeout: 30_000, interval: 100 };

test('the dashboard is what its source gives', async () => {
  const built = await run({ path: process.execPath }, ['monitoring/source/dashboard.js'], '.');
  expect(JSON.parse(built)).toEqual(dashboard);
});

test.each(alerts)('$alert has a severity, says what to do, and is documented', ({ alert, labels, annotations }) => {
  expect(labels?.severity).toMatch(/^(info|warning|critical)$/);
  expect(annotations).toEqual({ summary: expect.any(String), description: expect.any(String) });
  expect(page).toContain(`| \`${alert}\` | ${labels?.severity} |`);
});

describe('promtool', () => {
  type Series = Record<string, string>;
  type Case = { at: string; labels?: object; summary: string; fires: Series; quiet: Series };
  const cases: Record<string, Case> = parse(readFileSync(join(FIXTURES, 'alert-cases.yaml'), 'utf8'));

  const input = (all: Series) =>
    Object.entries(all).map(([name, values]) => ({
      series: name.includes('job=') ? name : name.replace('{', '{job="app",'),
      values,
    }));

  async function testRules(...tests: object[]): Promise<string> {
    const file = join(tempDir('promtool'), 'test.yaml');
    writeFileSync(file, stringify({ rule_files: [RULE_FILE], tests: tests.map((t) => ({ interval: '1m', ...t })) }));
    return run(await findPromtool(), ['test', 'rules', file]);
  }

  test('accepts the rules', async () => {
    const output = await run(await findPromtool(), ['check', 'rules', '--lint-fatal', RULE_FILE]);
    expect(output).toContain(`SUCCESS: ${rules.length} rules found`);
  });

  test.each(alerts)('$alert fires, ends, and is otherwise quiet', async ({ alert: alertname = '', ...rule }) => {
    const { at, labels, summary, fires, quiet } = cases[alertname] ?? expect.unreachable('it has no case');
    const expected = {
      exp_labels: { job: 'app', ...labels, ...rule.labels },
      exp_annotations: { ...rule.annotations, summary },
    };
    const firing = [
      { alertname, eval_time: at, exp_alerts: [expected] },
      { alertname, eval_time: '2h', exp_alerts: [] },
    ];
    const everFired = `count_over_time(ALERTS{alertname="${alertname}", alertstate="firing"}[3h])`;
    const output = await testRules(
      { input_series: input(fires), alert_rule_test: firing },
      { input_series: input(quiet), promql_expr_test: [{ expr: everFired, eval_time: '2h', exp_samples: [] }] },
    );
    expect(output).toContain('SUCCESS');
  });

  test.each([
    ['started within the range', '_x90 3x10 4x20', 4],
    ['started before it', '50x90 57x30', 7],
    ['ended within it', '50x70 52x10 stale', 2],
    ['was restarted', '50x70 55x10 1x10 3x30', 8],
    ['could not be scraped when the range began', '50x50 stale _x20 51x50', 1],
  ])("the dashboard counts the last hour's checks of a sidecar that %s", async (_, values, value) => {
    const output = await testRules({
      input_series: input({ 'tollgate_feature_checks_total{method="decide",result="would_deny"}': values }),
      promql_expr_test: [{ expr: queryOf('Would block'), eval_time: '2h', exp_samples: [{ labels: '{}', value }] }],
    });
    expect(output).toContain('SUCCESS');
  });
});

describe('a Prometheus that scrapes two sidecars', () => {
  let redis: RedisServer;
  let prometheus: Prometheus;
  const sidecars: Sidecar[] = [];

  /** Each series' label values, in the order of their names, with its value. */
  async function valuesOf(query: string) {
    const samples = await prometheus.query(query);
    return Object.fromEntries(samples.map(({ labels, value }) => [Object.values(labels).join(' '), value]));
  }

  async function call(sidecar: Sidecar, times: number, method: string, tenant: string, action: string, amount = 1) {
    for (let i = 0; i < times; i++) await sidecar.call(method, { principal: { id: 'u1' }, tenant, action, amount });
  }

  // On a busy machine a scrape can time out, which hides the gauges until the next one.
  const waitFor = (query: string, expected: object) =>
    vi.waitFor(async () => expect(await valuesOf(query)).toEqual(expected), SOON);

  const waitForScrapes = () => waitFor(`count(timestamp(up) > ${Date.now() / 1000} and up == 1)`, { '': 2 });

  beforeAll(async () => {
    redis = await startRedis();
    const args = ['--admin', '--database-url', await freshDatabase(), '--redis-url', redis.url];
    const folders = [tempDir('policy'), tempDir('policy')] as const;
    for (const policies of folders) {
      copyFileSync(join(FIXTURES, 'policy.yaml'), join(policies, 'policy.yaml'));
      sidecars.push(
        await startSidecar({ policies, args: [...args, '--redis-timeout', '10000', '--database-timeout', '10000'] }),
      );
    }
    const [a, b] = sidecars as [Sidecar, Sidecar];

    // Before the first scrape, where increase() sees nothing.
    await a.call('create_grant', { holder: 'tenant:large', plan: 'pro' });
    await call(a, 3, 'decide', 'small', 'ask');
    await call(a, 1, 'consume', 'small', 'ask', 12);
    await call(a, 4, 'decide', 'small', 'ask');

    const jobs = { app: sidecars.map(({ httpUrl }) => new URL(httpUrl).host) };
    prometheus = await startPrometheus({ jobs, ruleFiles: [RULE_FILE] });
    await waitForScrapes();

    await call(a, 2, 'decide', 'small', 'ask');
    await call(b, 1, 'decide', 'small', 'ask');
    await call(b, 5, 'decide', 'small', 'export');
    await call(a, 2, 'consume', 'large', 'ask', 50);
    await call(a, 3, 'decide', 'large', 'ask');
    await call(b, 1, 'decide', 'small', 'no-such-action');
    await expect(call(b, 1, 'consume', 'small', 'ask', -1)).rejects.toMatchObject({ code: 'invalid_argument' });

    writeFileSync(join(folders[0], 'more.yaml'), 'actions: {another: {open_to: signed_in}}');
    writeFileSync(join(folders[1], 'more.yaml'), 'actions: [');
    await waitFor('sum(tollgate_policy_reloads_total)', { '': 2 });
    await waitFor('sum(tollgate_reconciler_pending_events)', { '': 0 });

    await redis.kill();
    await call(a, 2, 'decide', 'small', 'ask');
    await waitForScrapes();
  });

  afterAll(() => Promise.all([prometheus, redis, ...sidecars].map((server) => server?.kill())));

  test.each<[string, Choices, object]>([
    ['Checks', {}, { '': 20 }],
    ['Would block', {}, { '': 12 }],
    ['Would block', { plan: 'pro' }, { '': 3 }],
    ['Would block', { plan: '(free|pro)', job: 'app' }, { '': 12 }],
    ['Would block', { feature: 'export' }, { '': 0 }],
    ['Would block', { job: 'another' }, { '': 0 }],
    ['Would block', { method: 'consume' }, { '': 1 }],
    ['Share that would block', {}, { '': 0.6 }],
    ['Denied', {}, { '': 5 }],
    ['Would block, by feature, plan and reason', {}, { 'ai free limit_exceeded': 9, 'ai pro limit_exceeded': 3 }],
    ['Would block over time', {}, { 'ai free limit_exceeded': 9, 'ai pro limit_exceeded': 3 }],
    ['Share that would block, by feature and plan', {}, { 'ai free': 0.75, 'ai pro': 1 }],
    ['Would block, by action and reason', {}, { 'ask limit_exceeded': 12 }],
    ['Checks by mode', {}, { log: 15, enforce: 5 }],
    ['Denied, by feature, plan and reason', {}, { 'export free feature_disabled': 5 }],
    ['Denied, by action and reason', {}, { 'export feature_disabled': 5, unknown_action: 1 }],
    ['Usage, by feature and plan', {}, { 'ai free': 12, 'ai pro': 100 }],
    ['Degraded answers', {}, { decide: 2, consume: 0, release: 0, refund: 0 }],
    ['Failed calls', {}, { 'invalid_argument consume': 1 }],
    ['Sidecars', {}, { '': 2 }],
    ['Revisions in use', {}, { '': 2 }],
    ['Sidecars with a broken policy', {}, { '': 1 }],
    ['Reloads', {}, { ok: 1, failed: 1 }],
    ['Dropped log lines', {}, { '': 0 }],
  ])('"%s" with %j shows the known counts', async (title, choices, expected) => {
    await waitFor(queryOf(title, choices), expected);
  });

  test.each(panelQueries)('$title has data, at an instant and over time', async ({ expr }) => {
    const query = fillIn(expr);
    await vi.waitFor(async () => {
      const end = Date.now() / 1000;
      const range = { query, start: String(end - 600), end: String(end), step: '300' };
      expect((await prometheus.query(query)).filter(({ value }) => Number.isFinite(value))).not.toEqual([]);
      expect((await prometheus.get<{ result: object[] }>('query_range', range)).result).not.toEqual([]);
    }, SOON);
  });

  test("the dashboard's filters offer what was scraped", async () => {
    const offered: Record<string, string[]> = {};
    for (const { name, query } of dashboard.templating.list.filter(({ type }) => type === 'query')) {
      const [, selector = '', label] = query.match(/^label_values\((.+), (\w+)\)$/) ?? [];
      offered[name] = await prometheus.get(`label/${label}/values`, { 'match[]': fillIn(selector) });
    }
    expect(offered).toEqual({ job: ['app'], feature: ['ai', 'export'], plan: ['free', 'pro'] });
  });

  test('every rule runs, and the alerts see the faults that there are', async () => {
    for (const { expr } of rules) await prometheus.query(expr);
    const faults = ['PolicyBroken', 'PolicyRevisionsDiffer', 'StoreFailing', 'AnswersDegraded', 'UnknownActions'];
    // Slow and LedgerBehind depend on this machine's speed.
    const active = 'group by (alertname) (ALERTS{alertname!~"TollgateSlow|TollgateLedgerBehind"})';
    await waitFor(active, Object.fromEntries(faults.map((fault) => [`Tollgate${fault}`, 1])));
  });

  test("the page's queries have data", async () => {
    expect(pageQueries).not.toEqual([]);
    for (const query of pageQueries) await expect.poll(() => prometheus.query(query), SOON).not.toEqual([]);
  });

  test('every metric that is named exists', async () => {
    const text = [JSON.stringify(dashboard), readFileSync(RULE_FILE, 'utf8'), page].join('\n');
    const named = new Set(text.match(/(job:)?tollgate_[\w:]+/g));
    const missing = async () => {
      const stored = await prometheus.get<string[]>('label/__name__/values');
      const families = Object.keys(await prometheus.get<object>('metadata'));
      return [...named].filter((name) => !stored.includes(name) && !families.includes(name));
    };
    expect(named.size).toBeGreaterThan(10);
    await expect.poll(missing, SOON).toEqual([]);
  });
});
