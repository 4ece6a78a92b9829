import { expect, onTestFinished, test, vi } from 'vitest';
import { DeniedError } from '../../src/client/index.js';
import { startTollgate, testClock } from '../support/tollgate.js';
import { ASKER, CHECK, connect, NOTES } from './support.js';

async function start() {
  const client = connect((await startTollgate({ policy: NOTES, clock: testClock() })).grpcAddress);
  return { client, usage: async () => (await client.getEntitlements(ASKER)).featureUsage.summaries };
}

test('every method answers with plain data', async () => {
  const { client } = await start();
  const answers = [
    await client.decide({ ...CHECK, reserve: true, idempotencyKey: 1, explain: true }),
    await client.release({ ...CHECK, idempotencyKey: '1' }),
    await client.consume(CHECK),
    await client.consume(CHECK),
    await client.consume({ ...CHECK, strict: true }),
    await client.refund({ ...ASKER, feature: 'summaries', usedAt: new Date('2026-01-01T00:00:00Z') }),
    await client.getEntitlements(ASKER),
    await client.decideBatch({
      checks: [
        CHECK,
        { ...CHECK, tennant: 'demo' },
        { ...CHECK, currentUsage: { summaries: 2 } },
        { ...CHECK, currentUsage: { nothing: 2 } },
      ],
    }),
  ];
  expect(JSON.parse(JSON.stringify(answers))).toEqual(answers);
  expect(answers[0].trace).not.toHaveLength(0);
  expect(answers).toMatchObject([
    { allowed: true, featureUsage: { summaries: { held: 1, limit: 2, resetAt: '2026-02-01T00:00:00.000Z' } } },
    { released: true },
    { consumed: true, duplicate: false },
    { consumed: true, duplicate: false, featureUsage: { summaries: { used: 2 } } },
    { consumed: false, reason: 'limit_exceeded', httpStatus: 429 },
    { featureUsage: { summaries: { used: 1 } } },
    { plan: 'free', capabilities: { 'notes.summarise': { allowed: true } } },
    {
      decisions: [
        { allowed: true },
        { allowed: false, error: { code: 'invalid_argument', message: 'tennant is not a known field' } },
        { allowed: false, reason: 'limit_exceeded' },
        { allowed: false, error: { code: 'invalid_argument' } },
      ],
    },
  ]);
  await expect(client.consume({ ...ASKER, feature: 'nothing' })).rejects.toMatchObject({ code: 'invalid_argument' });
});

test('guard holds during the work, releases after a failure, and consumes the real amount', async () => {
  const { client, usage } = await start();
  const failure = new Error('the work failed');
  await expect(client.guard(CHECK, () => Promise.reject(failure))).rejects.toBe(failure);
  expect(await usage()).toMatchObject({ used: 0, held: 0 });

  const during = await client.guard({ ...CHECK, amount: 2 }, (permit) => {
    permit.amount = 1;
    return usage();
  });
  expect(during).toMatchObject({ used: 0, held: 2 });
  expect(await usage()).toMatchObject({ used: 1, held: 0 });

  const [first, ...others] = (await Promise.allSettled([1, 2, 3].map(() => client.guard(CHECK, () => 'done')))).sort(
    (a, b) => a.status.localeCompare(b.status),
  );
  expect(first).toEqual({ status: 'fulfilled', value: 'done' });
  for (const { reason } of others) {
    expect(reason).toBeInstanceOf(DeniedError);
    expect(reason.decision.reason).toBe('limit_exceeded');
  }
  expect(await usage()).toMatchObject({ used: 2, held: 0 });
});

test.each([1.5, Number.NaN, -1, '1', undefined])('work that reports the amount %j is not free', async (amount) => {
  const { client, usage } = await start();
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  await client.guard({ ...CHECK, amount: 2 }, (permit) => Object.assign(permit, { amount }));
  expect(await usage()).toMatchObject({ used: 2, held: 0 });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('so 2 was counted'), 'TollgateWarning');
});
