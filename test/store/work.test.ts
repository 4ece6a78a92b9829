// Each bound here is on an amount of work, which a slow machine cannot raise.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { cutOff } from '../support/database-faults.js';
import { startRedis } from '../support/servers/redis.js';
import { command } from '../support/servers/redis-topologies.js';
import { freshStores, startTollgate } from '../support/tollgate.js';
import { ask, holdOpen, inLedger, ownServer, policy, seenBy, sure, WAITING } from './support.js';

async function fleetOf(size: number) {
  const redis = await ownServer(startRedis);
  const stores = await freshStores({ redisUrl: redis.url });
  const fleet = await Promise.all(Array.from({ length: size }, () => startTollgate({ policy, stores })));
  const callsOf = async (...names: string[]) => {
    const stats = await command(redis, 'info', 'commandstats');
    const calls = names.map((name) => Number(new RegExp(`cmdstat_${name}:calls=(\\d+)`).exec(stats)?.[1] ?? 0));
    return calls.reduce((a, b) => a + b);
  };
  return { redis, stores, fleet, callsOf };
}

test('an idle sidecar runs fewer than 10 scripts a second, and calls that come together share one', async () => {
  const { fleet, callsOf } = await fleetOf(1);
  const { usage } = fleet[0].services.stores;
  await fleet[0].call('consume', ask());
  await usage.flush();
  const [before, startedAt] = [await callsOf('eval', 'evalsha'), performance.now()];
  await sleep(1500);
  const idle = await callsOf('eval', 'evalsha');
  expect(idle - before).toBeLessThan((10 * (performance.now() - startedAt)) / 1000);

  await fleet[0].call('decide_batch', { checks: Array(320).fill(ask()) });
  expect((await callsOf('eval', 'evalsha')) - idle).toBeLessThan(160);
});

test("sidecars that count for one tenant do not queue for its row, and none's events are left behind", async () => {
  const { stores, fleet } = await fleetOf(8);
  const [first] = fleet;
  const plenty = ask({ action: 'plenty' });
  await first.call('consume', plenty);
  await expect.poll(() => inLedger(first, 't', 'plenty')).toEqual({ total: 1, lines: 1 });
  const commit = await holdOpen(stores.databaseUrl, 'select from tollgate.usage_totals for update');
  await Promise.all(fleet.map(({ call }) => call('consume', plenty)));
  await expect.poll(async () => (await first.sql(WAITING))[0].count).toBeGreaterThan(0);
  await sleep(300);
  // A turn that hangs is given up after a while, which lets one more in.
  expect((await first.sql(WAITING))[0].count).toBeLessThan(6);

  await commit();
  await expect.poll(() => inLedger(first, 't', 'plenty')).toEqual({ total: 9, lines: 9 });
  for (const { services } of fleet)
    await expect.poll(() => services.telemetry.metrics.render()).toContain('reconciler_pending_events 0');
});

test('after Redis was away, what changed is copied about once, however many sidecars there are', async () => {
  const { redis, fleet, callsOf } = await fleetOf(5);
  const tenants = Array.from({ length: 150 }, (_, i) => ask({ tenant: `t${i}` }));
  const visit = ({ call }) => call('decide_batch', { checks: tenants });
  await visit(fleet[0]);
  await command(redis, 'save');
  await redis.kill();
  await Promise.all(fleet.map(visit));
  await fleet[0].sql(`insert into tollgate.usage_totals (series, period, holder, feature, shard, used, version, bypassed_redis)
    select md5(i::text), 'all', 'tenant:x' || i, 'calls', i % 32, 1, extract(epoch from clock_timestamp()) * 1e6, true
    from generate_series(1, 4000) i`);
  await fleet[1].call('consume', ask({ tenant: 't1', amount: 2 }));

  await redis.restart();
  for (const each of fleet) {
    await expect.poll(async () => (await seenBy(each, { tenant: 't1' })).degraded).toBe(false);
    expect(await seenBy(each, { tenant: 't1' })).toEqual(sure(2));
  }
  const looks = await callsOf('hget', 'hmget');
  expect(looks).toBeGreaterThan(100);
  expect(looks).toBeLessThan(2.5 * 4000);
});

test('a backlog is offered to the ledger about once, however many callers wait for it', async () => {
  const { stores, fleet } = await fleetOf(3);
  const plenty = ask({ action: 'plenty' });
  await fleet[0].call('consume', plenty);
  await fleet[0].services.stores.usage.flush();
  const reconnect = await cutOff(stores.databaseUrl);
  await Promise.all(Array.from({ length: 200 }, () => fleet[0].call('consume', plenty)));
  await fleet.shift().close();
  await reconnect();

  const flush = ({ services }) =>
    services.stores.usage.flush('tenant:t').catch(() => sleep(20).then(() => flush({ services })));
  await Promise.all(fleet.flatMap((each) => Array.from({ length: 10 }, () => flush(each))));
  expect(await inLedger(fleet[0], 't', 'plenty')).toEqual({ total: 201, lines: 201 });
  // The sequence counts every line that was offered, repeats included.
  const [{ offered }] = await fleet[0].sql('select last_value::int as offered from tollgate.usage_events_seq_seq');
  expect(offered).toBeLessThan(3 * 201);
});
