// Tollgate on both counter stores against a model that shares no code with it.
// For a longer hunt: MODEL_RUNS=200 MODEL_SEED=7 npm run test:slow test/model
// MODEL_SHRINK=1 cuts a failing sequence down, which takes minutes.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { freshDatabase } from '../support/database.js';
import type { Json } from '../support/grpc-client.js';
import { freshStores, startEmbedded, startTollgate, testClock } from '../support/tollgate.js';
import { type Exchange, Model } from './model.js';
import { MEMBERS, policyText, START, TENANTS } from './product.js';
import { anyStep, type Step, take } from './steps.js';

const numRuns = Number(process.env.MODEL_RUNS ?? 4);
const seed = Number(process.env.MODEL_SEED ?? 2);

const EMPTY_TABLES = `do $$ declare name text; begin
  for name in select tablename from pg_tables where schemaname = 'tollgate' and tablename not in ('migrations', 'revision', 'horizon')
    order by tablename desc
  loop execute format('delete from tollgate.%I', name); end loop; end $$`;

const lookAtAll = Object.keys(TENANTS).flatMap((tenant) => MEMBERS.map((member): Step => ['look', { tenant, member }]));

/** The part of Tollgate's answer that the model speaks of, in the model's form. */
async function outcomeOf(call: (method: string, request: object) => Promise<Json>, exchange: Exchange) {
  try {
    const text = JSON.stringify(await call(exchange.method, JSON.parse(JSON.stringify(exchange.request))));
    const answer = JSON.parse(text, (name, value) => (name === 'reset_at' ? Date.parse(value) : value));
    return { answer: Object.fromEntries(Object.keys(exchange.answer ?? {}).map((name) => [name, answer[name]])) };
  } catch (error) {
    const { code, message } = error as Json;
    return { error: code === exchange.error ? code : `${code}: ${message}` };
  }
}

test('both counter stores give the answers of the model', { timeout: 120_000 + numRuns * 20_000 }, async () => {
  const databaseUrl = await freshDatabase();
  const seen = new Set<string>();

  async function run(hasDefaultPlan: boolean, steps: Step[]) {
    const model = new Model(hasDefaultPlan);
    const options = { policy: policyText(hasDefaultPlan), clock: testClock(new Date(START).toISOString()) };
    const [shared, embedded] = await Promise.all([
      freshStores({ databaseUrl }).then((stores) => startTollgate({ ...options, stores })),
      startEmbedded(options),
    ]);
    try {
      for (const [i, step] of [['register', {}] as Step, ...steps, ...lookAtAll].entries()) {
        const exchanges = take(model, step);
        options.clock.set(model.books.now);
        for (const exchange of exchanges) {
          const { method, request, answer = {} as Json, error } = exchange;
          const expected = error ? { error } : { answer };
          const [onRedis, inProcess] = await Promise.all(
            [shared, embedded].map(({ call }) => outcomeOf(call, exchange)),
          );
          const where = `step ${i} at ${new Date(model.books.now).toISOString()}: ${method} ${JSON.stringify(request)}`;
          expect({ onRedis, inProcess }, where).toEqual({ onRedis: expected, inProcess: expected });
          seen
            .add(error ?? answer.reason)
            .add(answer.duplicate && 'duplicate')
            .add(answer.released && 'released');
        }
      }
    } finally {
      await Promise.all([shared.close(), embedded.close()]);
      await shared.sql(EMPTY_TABLES);
    }
  }

  // Two lists make most sequences long, and can still shrink to nothing.
  const steps = fc.array(anyStep, { maxLength: 150, size: 'max' });
  const property = fc.asyncProperty(fc.boolean(), steps, steps, (hasDefaultPlan, first, second) =>
    run(hasDefaultPlan, [...first, ...second]),
  );
  await fc.assert(property, {
    seed,
    numRuns,
    unbiased: true,
    includeErrorInReport: true,
    endOnFailure: !process.env.MODEL_SHRINK,
  });

  // Sequences that never reach a limit would agree as well.
  const denials = ['no_subscription', 'feature_disabled', 'limit_exceeded', 'member_limit_exceeded'];
  const others = ['parent_limit_exceeded', 'already_exists', 'failed_precondition', 'duplicate', 'released'];
  expect([...seen]).toEqual(expect.arrayContaining([...denials, ...others]));
});
