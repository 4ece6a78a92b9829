// What outages, late usage and canaries do to balances, on Redis and Postgres.
import { describe, expect, test } from 'vitest';
import { SOON } from '../admin/support.js';
import { cutOff } from '../support/database-faults.js';
import type { Json } from '../support/grpc-client.js';
import { freshStores, policyOf, query, startTollgate, testClock } from '../support/tollgate.js';

const allowing = (credits: number) => `
version: 1
default_plan: free
actions: {go: {open_to: everyone, uses: [credits]}}
features: {credits: {type: balance, reset: monthly, carry_over: 12, on_outage: deny}}
plans: {free: {limits: {credits: ${credits}}}}
`;
const GO = { tenant: 't', action: 'go' };
const limitOn = async ({ call }: Json) => (await call('decide', GO)).feature_usage.credits.limit;

/** A sidecar that allows 100 a month, where 10 were used on 1 January. */
async function fleet() {
  const clock = testClock();
  const stores = await freshStores({ durability: 'sync' });
  const run = (credits: number, own = clock) => startTollgate({ policy: allowing(credits), clock: own, stores });
  const stable = await run(100);
  await stable.call('consume', { ...GO, amount: 10 });
  return { stable, run, stores, on: (time: string) => clock.set(`2026-${time}:00Z`) };
}

test('a cached balance outlasts an outage of Postgres, and a reload of the policy in it', async () => {
  const { stable, stores, on } = await fleet();
  on('02-10T00:00');
  expect(await limitOn(stable)).toBe(190);
  await cutOff(stores.databaseUrl);
  on('02-10T02:00');
  const usual = { allowed: true, degraded: false, feature_usage: { credits: { limit: 190 } } };
  expect(await stable.call('decide', GO)).toMatchObject(usual);
  stable.services.rulebook.setPolicy(policyOf(allowing(100)));
  expect(await stable.call('decide', GO)).toMatchObject(usual);
});

test('usage from a sidecar whose clock is minutes behind lowers a cached balance', async () => {
  const { stable, run, on } = await fleet();
  const behind = await run(100, testClock('2026-01-31T23:59:00Z'));
  on('02-01T00:04');
  expect(await limitOn(stable)).toBe(190);
  await behind.call('consume', { ...GO, amount: 30 });
  on('02-01T00:07');
  expect(await limitOn(stable)).toBe(160);
});

test('new balances that are announced during an outage reach other sidecars after it', async () => {
  const { stable, run, stores, on } = await fleet();
  const other = await run(100);
  on('02-10T00:00');
  expect(await limitOn(other)).toBe(190);
  await stable.sql(`update tollgate.usage_totals set used = 5 where period = '2026-01'`);
  const reconnect = await cutOff(stores.databaseUrl);
  await stable.services.carryOver.announce(['tenant:t']);
  await reconnect();
  await expect.poll(() => limitOn(other), SOON).toBe(195);
});

describe('a finished period follows the policy that served', () => {
  test('and not a canary that ran for a moment', async () => {
    const { stable, run, on } = await fleet();
    on('01-10T00:00');
    await (await run(5)).close();
    on('02-01T01:00');
    expect(await limitOn(stable)).toBe(190);
  });

  test('and not one that runs as it ends, until that is the only one', async () => {
    const { stable, run, on } = await fleet();
    on('01-31T12:00');
    const canary = await run(50);
    on('02-01T01:00');
    expect(await limitOn(stable)).toBe(90 + 100);
    await stable.close();
    expect(await limitOn(canary)).toBe(90 + 50);
    on('03-01T01:00');
    expect(await limitOn(canary)).toBe(140 + 50);
  });

  test('and not one that replaced it for a moment as the period ended', async () => {
    const { stable, run, on } = await fleet();
    on('01-31T23:58');
    await stable.close();
    const mistake = await run(5);
    on('02-01T00:02');
    await mistake.close();
    const restored = await run(100);
    on('03-01T01:00');
    expect(await limitOn(restored)).toBe(290);
  });

  test('with the plans as they were edited, though through a canary', async () => {
    const { stable, run, on } = await fleet();
    on('01-10T00:00');
    const canary = await run(5);
    await canary.call('set_plan_limit', { plan: 'free', feature: 'credits', limit: 40 });
    await canary.close();
    const edits = `select from tollgate.catalog_history where catalog #>> '{plans,free,credits}' = '40'`;
    await expect.poll(() => stable.sql(edits), SOON).toHaveLength(1);
    on('02-01T01:00');
    expect(await limitOn(stable)).toBe(30 + 40);
  });

  test('and restarts of two policies side by side add nothing to the history', async () => {
    const { run, stores, on } = await fleet();
    const tables = `select tablename from pg_tables where tablename in ('catalog_history', 'policy_runs')`;
    const names = (await query(stores.databaseUrl, tables)).map(({ tablename }) => `select from tollgate.${tablename}`);
    const sizes = [];
    for (const minute of [10, 15, 20, 25]) {
      on(`01-01T00:${minute}`);
      for (const credits of [100, 5]) await (await run(credits)).close();
      sizes.push((await query(stores.databaseUrl, names.join(' union all '))).length);
    }
    expect(new Set(sizes).size).toBe(1);
  });
});
