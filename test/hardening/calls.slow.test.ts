import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { POLICY, SOON } from '../admin/support.js';
import { METHODS } from '../support/grpc-client.js';
import { startTollgate, testClock } from '../support/tollgate.js';

const SEED = Number(process.env.FUZZ_SEED ?? 7410);
const CALLS_PER_METHOD = Number(process.env.FUZZ_CALLS ?? 12);
const MAX = Number.MAX_SAFE_INTEGER;

const of = fc.constantFrom;
const mostly = (usual: fc.Arbitrary<unknown>, odd: fc.Arbitrary<unknown>) =>
  fc.oneof({ arbitrary: usual, weight: 9 }, odd);

const ids = of('club', 'club', '__proto__', "'; drop table x; --", '{a}:b', '\\u0000%_"\n', '😀'.repeat(64));
const oddText = of('', ' ', 'a\0b', 'x'.repeat(257), 'constructor', 'deleted', 'platform', 'tenant:', '\uffff');
const plans = of('free', 'pro', 'club', '__proto__');
const features = of('ai', 'seats', 'export', 'notes');
const limits = of<unknown>(0, 5, MAX, 'unlimited', true, { limit: MAX, fair_use: true });
const statuses = of('active', 'trialing', 'pending', 'past_due', 'expired');

/** Values that get past the first checks, by the name of the field. */
const FITTING: Record<string, fc.Arbitrary<unknown>> = {
  holder: fc.tuple(of('tenant:', 'tenant:', 'principal:'), ids).map((parts) => parts.join('')),
  action: of('ask', 'invite', 'export'),
  feature: features,
  plan: plans,
  mode: of('off', 'log', 'display', 'enforce'),
  status: statuses,
  from: statuses,
  to: statuses,
  interval: of('monthly', 'yearly'),
  scope: of('read_only', 'app', 'tenant'),
  time_zone: of('UTC', 'Pacific/Kiritimati', 'australia/lord_howe', '+23:59'),
  currency: of('eur'),
  page_token: of(''),
};

const ITEMS: Record<string, fc.Arbitrary<unknown>> = {
  [ScalarType.BOOL]: fc.boolean(),
  [ScalarType.INT32]: mostly(of(0, 1, 60), of(-1, 2 ** 31 - 1, -(2 ** 31))),
  [ScalarType.INT64]: mostly(of(0, 1, 3, 2 ** 31, MAX), of(-1, -MAX)),
  'google.protobuf.Value': mostly(limits, fc.oneof(of(-1, 0.5, 1e300, 'a\0b'), fc.jsonValue({ maxDepth: 2 }))),
  'google.protobuf.Struct': fc.dictionary(features, limits, { maxKeys: 1 }),
  'google.protobuf.Timestamp': fc
    .oneof(of('2000-01-01', '2025-12-31', '2026-02-28', '8999-12-31'), of('2027-01-01', '0001-01-01', '9999-12-31'))
    .map((day) => `${day}T23:59:59.999Z`),
};

const USUALLY_GIVEN = ['id', 'holder', 'tenant', 'principal', 'limit', 'name', 'checks', 'idempotency_key', 'mode'];

function requestOf(message: DescMessage): fc.Arbitrary<unknown> {
  const fieldOf = (field: DescField) => {
    const item =
      field.scalar === ScalarType.STRING
        ? mostly(FITTING[field.name] ?? ids, oddText)
        : (ITEMS[field.scalar ?? field.message?.typeName ?? ''] ?? requestOf(field.message as DescMessage));
    if (field.fieldKind === 'list') return fc.array(item, { maxLength: 3 });
    return field.fieldKind === 'map' ? fc.dictionary(features, item, { maxKeys: 1 }) : item;
  };
  const freq = ({ name }: DescField) => (USUALLY_GIVEN.includes(name) || message.fields.length < 5 ? 8 : 2);
  return fc.record(
    Object.fromEntries(message.fields.map((each) => [each.name, fc.option(fieldOf(each), { freq: freq(each) })])),
  );
}

test('no call fails as internal, and the ledger takes every event', async () => {
  const clock = testClock();
  const { call, logs, sql, httpUrl } = await startTollgate({ policy: POLICY, clock });
  const methods = [...METHODS].filter(([, { path }]) => !path.includes('BillingService'));
  const calls = methods.flatMap(([name, { path, request }], i) => {
    const numRuns = CALLS_PER_METHOD * (path.includes('DecisionService') ? 5 : 1);
    const requests = fc.sample(requestOf(request.descriptor), { seed: SEED + i, numRuns, unbiased: true });
    return requests.map((json, n) => ({ name, json, turn: n / numRuns }));
  });

  const faults: unknown[] = [];
  const answered = new Set<string>();
  for (const { name, json } of calls.sort((a, b) => a.turn - b.turn)) {
    clock.advance(3_600_000);
    const answer = await call(name, json).catch(({ code, message }) => ({ error: { code, message } }));
    if (!answer.error) answered.add(name);
    const errors = [answer, ...(answer.decisions ?? [])].map(({ error }) => error?.code);
    if (errors.some((code) => ['internal', 'unknown', 'unavailable'].includes(code)))
      faults.push({ name, json, answer });
  }
  expect({ faults, logged: logs.filter(({ err }) => err) }).toEqual({ faults: [], logged: [] });
  expect(answered.size).toBeGreaterThan(methods.length / 2);

  const metrics = async () => (await fetch(`${httpUrl}/metrics`)).text();
  await expect.poll(metrics, SOON).toMatch(/^tollgate_reconciler_pending_events 0$/m);
  expect(await sql('select distinct kind from tollgate.usage_events order by kind')).toEqual(
    ['consume', 'refund', 'set'].map((kind) => ({ kind })),
  );
});
