import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { command } from '../support/servers/redis-topologies.js';
import { query } from '../support/tollgate.js';
import { PROMISED_SECONDS, SEAT_LIMIT } from './audit.js';
import type { Rig } from './rig.js';

const SHARDS = 32;
const ACTIONS = { units: 'work', seats: 'sit' };

type Feature = keyof typeof ACTIONS;

export const checkOf = (tenant: string, feature: Feature) => ({
  principal: { id: 'u1' },
  tenant,
  action: ACTIONS[feature],
});

/** As each sidecar reads it. A degraded answer is none, since it does not show what Redis has. */
export function usageEverywhere({ sidecars }: Rig, tenant: string, feature: Feature) {
  return Promise.all(
    sidecars.map(async ({ call }) => {
      const { degraded, feature_usage } = await call('decide', checkOf(tenant, feature));
      return degraded ? undefined : feature_usage?.[feature];
    }),
  );
}

export async function ledgerTotal({ databaseUrl }: Rig, tenant: string, feature: Feature): Promise<number> {
  const sql = `select coalesce(sum(used), 0)::float as used from tollgate.usage_totals
    where holder = $1 and feature = $2 and member is null`;
  return (await query(databaseUrl, sql, [`tenant:${tenant}`, feature]))[0].used;
}

/** How many readings of these tenants' counters differ from the ledger's totals. */
export async function countersOffLedger(rig: Rig, tenants: string[], feature: Feature): Promise<number> {
  const wrong = await Promise.all(
    tenants.map(async (tenant) => {
      const [total, readings] = await Promise.all([
        ledgerTotal(rig, tenant, feature),
        usageEverywhere(rig, tenant, feature),
      ]);
      return readings.filter((usage) => usage?.used !== total);
    }),
  );
  return wrong.flat().length;
}

export async function waitingEvents({ redis, prefix }: Rig): Promise<number> {
  let count = 0;
  for (let shard = 0; shard < SHARDS; shard++)
    count += Number(await command(redis, 'xlen', `${prefix}:{${shard}}:events`));
  return count;
}

export const onlyWrong = (counts: Record<string, number>) =>
  Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));

/** Expects all counts to reach 0 in the promised time, and returns the seconds it waited. A miss does not end the run. */
export async function expectInTime(since: number, findFlaws: () => Promise<Record<string, number>>): Promise<number> {
  const seconds = () => (performance.now() - since) / 1000;
  let flaws = onlyWrong(await findFlaws());
  // Longer than promised, to tell late from never.
  while (Object.keys(flaws).length > 0 && seconds() < PROMISED_SECONDS * 3) {
    await sleep(100);
    flaws = onlyWrong(await findFlaws());
  }
  expect.soft(flaws).toEqual({});
  expect.soft(seconds()).toBeLessThan(PROMISED_SECONDS);
  return Number(seconds().toFixed(1));
}

/** All sidecars at once ask for three times a new tenant's seats, and exactly its limit is given. */
export async function expectLimitsToHold({ sidecars }: Rig): Promise<void> {
  const answers = await Promise.all(
    Array.from({ length: SEAT_LIMIT * 3 }, (_, i) => {
      const { call } = sidecars[i % sidecars.length];
      const seat = { ...checkOf('last-hall', 'seats'), idempotency_key: `last${i}` };
      const isStrict = Math.floor(i / sidecars.length) % 2 === 0;
      return isStrict ? call('consume', { ...seat, strict: true }) : call('decide', { ...seat, reserve: true });
    }),
  );
  const given = answers.filter(({ consumed, allowed }) => consumed || allowed).length;
  const degraded = answers.filter(({ degraded }) => degraded).length;
  expect.soft({ given, degraded }).toEqual({ given: SEAT_LIMIT, degraded: 0 });
}
