import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { diffLogs } from '../../src/authoring/diff/diff-logs.js';
import { buildReport } from '../../src/authoring/report/build-report.js';
import { getEntitlements } from '../../src/service/decision/entitlements.js';
import { startRedis } from '../support/servers/redis.js';
import { policyOf } from '../support/tollgate.js';
import { POLICY, sign, startGate } from './gate.js';

type Gate = Awaited<ReturnType<typeof startGate>>;

const used = async ({ services }: Gate, tenant: string, feature: string) =>
  (await getEntitlements(services, { tenant })).featureUsage.get(feature)?.used;

async function statuses({ check }: Gate, times: number, line: string, token: string): Promise<number[]> {
  const found = [];
  for (let i = 0; i < times; i++) found.push((await check(line, token)).status);
  return found;
}

test('two gates admit exactly the limit, however often a request id repeats', async () => {
  const first = await startGate();
  const second = await startGate({ stores: first.stores });
  const token = await sign({ tenant: 'busy' });
  const headers = { authorization: `Bearer ${token}`, 'x-request-id': 'same', 'idempotency-key': 'same' };
  const request = { id: 'same', method: 'POST', path: '/notes/1/summary', headers };
  const answers = await Promise.all(Array.from({ length: 80 }, (_, i) => (i % 2 ? first : second).send(request)));

  const denials = answers.filter(({ status }) => status !== 200);
  expect(denials).toMatchObject(
    Array(70).fill({ status: 429, reason: 'limit_exceeded', headers: { 'retry-after': '3600' } }),
  );
  expect(await used(first, 'busy', 'ai_calls')).toBe(20);
  first.clock.advance(3_600_000);
  expect(await first.send(request)).toMatchObject({ status: 200 });
});

test('a denial counts nothing, a bypass counts past the limit, and a stock has no Retry-After', async () => {
  const gate = await startGate({ claims: ['platform_roles=staff_roles'] });
  expect(await statuses(gate, 1, 'POST /notes', await sign({ tenant: 'stock', roles: [] }))).toEqual([403]);
  const token = await sign({ tenant: 'stock' });
  expect(await statuses(gate, 3, 'POST /notes', token)).toEqual([200, 200, 402]);
  expect((await gate.check('POST /notes', token)).headers).toEqual({ 'content-type': 'application/json' });
  expect(await statuses(gate, 1, 'POST /notes', await sign({ tenant: 'stock', staff_roles: ['staff'] }))).toEqual([
    200,
  ]);
  expect(await used(gate, 'stock', 'notes')).toBe(3);

  expect(await gate.check('POST /notes', await sign({ tenant: null }))).toMatchObject({ reason: 'tenant_required' });
  expect(await statuses(gate, 1, 'POST /notes/1/print', token)).toEqual([200]);
});

test('metrics, the report and the diff see each check once', async () => {
  const gate = await startGate();
  const token = await sign({ tenant: 'logged' });
  expect(await statuses(gate, 4, 'POST /notes/1/translation', token)).toEqual([200, 200, 200, 200]);
  expect(await statuses(gate, 4, 'POST /notes', token)).toEqual([200, 200, 402, 402]);
  expect(await statuses(gate, 1, `GET /nowhere?access_token=${token}`, token)).toEqual([403]);
  expect(await statuses(gate, 1, 'GET /', `${token}x`)).toEqual([401]);

  const metrics = await gate.telemetry.metrics.render();
  expect(metrics.match(/(?<=^tollgate_(decisions|usage_units)_total)\{.*/gm)?.sort()).toEqual([
    '{action="",result="denied",reason="invalid_token"} 1',
    '{action="",result="denied",reason="no_route"} 1',
    '{action="notes.create",result="allowed",reason="allowed"} 2',
    '{action="notes.create",result="denied",reason="limit_exceeded"} 2',
    '{action="notes.translate",result="allowed",reason="allowed"} 1',
    '{action="notes.translate",result="would_deny",reason="limit_exceeded"} 3',
    '{feature="notes",plan="free"} 2',
    '{feature="translations",plan="free"} 4',
  ]);
  expect(metrics).toContain('tollgate_request_duration_seconds_count{method="envoy_check",code="ok"} 10');

  await gate.telemetry.close();
  expect(readFileSync(gate.decisionLogFile, 'utf8') + gate.logs.join()).not.toContain(token.split('.')[2]);
  const sources = [gate.decisionLogFile];
  expect((await buildReport(sources)).features).toMatchObject([
    { feature: 'notes', blocked: { calls: 2 }, would_block: { calls: 0 } },
    { feature: 'translations', blocked: { calls: 0 }, would_block: { calls: 3 } },
  ]);
  const next = policyOf(POLICY.replace('translations: log', 'translations: enforce'));
  const { counts } = await diffLogs({ old: policyOf(POLICY), next }, sources);
  expect(counts).toMatchObject({ denied: 3, unchanged: 7, unknown: 0 });
});

test('without Redis, each feature does what its on_outage says', async () => {
  const redis = await startRedis();
  const gate = await startGate({ stores: { redisUrl: redis.url, redisTimeoutMs: 200 } });
  const token = await sign({ tenant: 'outage' });
  await redis.kill();
  expect(await gate.check('POST /notes/1/summary', token)).toMatchObject({ status: 503, reason: 'store_unavailable' });
  expect(await statuses(gate, 3, 'POST /notes', token)).toEqual([200, 200, 402]);
});
