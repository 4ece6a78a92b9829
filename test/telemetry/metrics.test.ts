import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Metrics } from '../../src/telemetry/metrics.js';
import { start } from '../admin/support.js';

const scrape = async (httpUrl: string) => (await fetch(`${httpUrl}/metrics`)).text();

function series(page: string, name: string): string[] {
  const prefix = `tollgate_${name}`;
  return page.split('\n').flatMap((line) => (line.startsWith(prefix) ? [line.slice(prefix.length)] : []));
}

test('the metrics tell how often we would block, for which feature, plan and reason', async () => {
  const { call, httpUrl } = await start();
  const u1 = { principal: { id: 'u1' }, tenant: 'club' };
  const consume = { ...u1, action: 'ask', amount: 11, idempotency_key: 'k' };
  await call('set_rollout', { feature: 'ai', mode: 'log' });
  await call('decide', { ...u1, action: 'ask' });
  await call('consume', consume);
  await call('consume', consume);
  await call('decide_batch', { checks: ['ask', 'ask', 'export'].map((action) => ({ ...u1, action })) });
  await call('consume', { ...u1, action: 'invite', amount: 4, strict: true });

  const page = await scrape(httpUrl);
  expect(new Set(series(page, 'feature_checks_total'))).toEqual(
    new Set([
      '{method="decide",feature="ai",plan="free",mode="log",result="allowed",reason="allowed"} 1',
      '{method="consume",feature="ai",plan="free",mode="log",result="would_deny",reason="limit_exceeded"} 1',
      '{method="decide",feature="export",plan="free",mode="enforce",result="denied",reason="feature_disabled"} 1',
      '{method="decide",feature="ai",plan="free",mode="log",result="would_deny",reason="limit_exceeded"} 2',
      '{method="consume",feature="seats",plan="free",mode="enforce",result="denied",reason="limit_exceeded"} 1',
    ]),
  );
  expect(series(page, 'decisions_total').sort()).toEqual([
    '{action="ask",result="allowed",reason="allowed"} 1',
    '{action="ask",result="would_deny",reason="limit_exceeded"} 2',
    '{action="export",result="denied",reason="feature_disabled"} 1',
  ]);
  expect(series(page, 'usage_units_total')).toEqual(['{feature="ai",plan="free"} 11']);
  expect(series(page, 'request_duration_seconds_count')).toContain('{method="consume",code="ok"} 3');
});

test("no label holds a caller's text, and tenants' own plans are custom", async () => {
  const { call, outcome, line, use, httpUrl, services } = await start();
  await line('chosen-league', 'chosen-club', 'chosen-team');
  await call('put_plan', { owner: 'chosen-league', id: 'chosen-plan' });
  await call('assign_plan', { tenant: 'chosen-club', plan: 'chosen-plan' });
  for (const tenant of ['chosen-club', 'chosen-team']) await use(tenant, 1, 'chosen-member');
  await call('decide', { action: 'chosen-action' });
  await outcome('consume', { feature: 'chosen-feature' });
  await fetch(`${httpUrl}/v1/chosen-path`);

  const page = await scrape(httpUrl);
  expect(page).not.toContain('chosen');
  expect(series(page, 'usage_units_total')).toEqual(['{feature="ai",plan="custom"} 2']);
  expect(series(page, 'decisions_total')).toEqual(['{action="",result="denied",reason="unknown_action"} 1']);
  expect(series(page, 'policy_info')).toEqual([`{revision="${services.rulebook.current.policy.revision}"} 1`]);

  const documented = readFileSync('docs/observability.md', 'utf8');
  for (const [, name] of page.matchAll(/^# TYPE (tollgate_\w+)/gm)) expect(documented).toContain(`\`${name}\``);
});

test('counters of faults start at 0, so that rate() sees the first', async () => {
  const page = await new Metrics().render();
  const atZero = (label: string, ...values: string[]) => values.map((value) => `{${label}="${value}"} 0`);
  expect(series(page, 'degraded_total')).toEqual(atZero('method', 'decide', 'consume', 'release', 'refund'));
  expect(series(page, 'notification_attempts_total')).toEqual(atZero('result', 'delivered', 'retry', 'failed'));
  expect(series(page, 'store_errors_total')).toEqual(atZero('store', 'redis', 'postgres'));
  expect(series(page, 'policy_reloads_total')).toEqual(atZero('result', 'ok', 'failed'));
  expect(series(page, 'decision_log_dropped_total')).toEqual([' 0']);
});
