import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { ServerConnections } from '../../src/store/postgres/server-connections.js';
import { POLICY } from '../admin/support.js';
import { command } from '../support/servers/redis-topologies.js';
import { freshStores, query, startTollgate } from '../support/tollgate.js';

/** The rules that the manual gives to a user, with the password `hunter2`. */
export function documentedAcl(user: 'tollgate' | 'watcher'): string[] {
  const [, rules] = readFileSync('docs/security.md', 'utf8').match(new RegExp(`ACL SETUSER ${user} ([^\`]+)`)) ?? [];
  return rules.replace('PASSWORD', 'hunter2').trim().split(/\s+/);
}

/** Runs every kind of traffic on two Tollgates, and expects that no server has denied them anything. */
export async function expectTrafficAllowed(redisUrl: string, servers: { url: string }[]): Promise<void> {
  const stores = await freshStores({ redisUrl, redisPrefix: 'tollgate' });
  const both = [await startTollgate({ policy: POLICY, stores }), await startTollgate({ policy: POLICY, stores })];
  const [{ call, sql }, other] = both;
  const ask = { tenant: 'club', principal: { id: 'u1' }, action: 'ask' };
  const counted = (used: number) => ({ degraded: false, feature_usage: { ai: { used } } });

  await call('put_tenant', { id: 'club' });
  await call('decide', { ...ask, reserve: true, idempotency_key: 'a' });
  expect(await call('consume', { ...ask, idempotency_key: 'a' })).toMatchObject(counted(1));
  expect(await other.call('consume', { ...ask, idempotency_key: 'a' })).toMatchObject({ duplicate: true });
  expect(await other.call('consume', ask)).toMatchObject(counted(2));
  await call('decide', { ...ask, reserve: true, idempotency_key: 'b' });
  await call('release', { ...ask, idempotency_key: 'b' });
  await call('refund', ask);
  await call('set_usage', { holder: 'tenant:club', feature: 'ai', used: 5 });
  await call('set_override', { holder: 'tenant:club', feature: 'ai', limit: 100 });
  await expect.poll(() => other.call('decide', ask)).toMatchObject({ feature_usage: { ai: { used: 5, limit: 100 } } });
  await expect
    .poll(() => sql('select used::int from tollgate.usage_totals where member is null'))
    .toEqual([{ used: 5 }]);
  await call('delete_holder', { holder: 'tenant:club' });
  await Promise.all(both.map(({ close }) => close()));

  expect(both.flatMap(({ logs }) => logs.filter(({ level }) => level >= 40))).toEqual([]);
  for (const server of servers) expect(await deniedBy(server)).toEqual([]);
}

export async function deniedBy(server: { url: string }): Promise<string[]> {
  const entries = await command(server, 'acl', 'log');
  const objects = entries.map((entry) => entry[entry.indexOf('object') + 1]);
  return objects.filter((object) => !/^(client|readonly)/.test(object));
}

/** For the fitness policy. */
export function expectRedisCounting(call) {
  const consume = () => call('consume', { principal: { id: randomUUID() }, action: 'weight.create' }).catch(() => ({}));
  return expect.poll(consume).toMatchObject({ consumed: true, degraded: false });
}

/** Lets statements time out behind a lock that stays, and expects their backends to stop waiting for it. */
export async function expectNoAbandonedBackends(url: string, directUrl = url): Promise<void> {
  const locker = new pg.Client(directUrl);
  await locker.connect();
  onTestFinished(() => locker.end());
  await locker.query('select pg_advisory_lock(1)');
  const connections = new ServerConnections(url, 2, 20_000);
  onTestFinished(() => connections.close());

  for (let i = 0; i < 4; i++) {
    const connection = await connections.connect(100);
    await expect(connection.query('select pg_advisory_xact_lock(1)', [])).rejects.toThrow('Postgres is unavailable');
    connection.release();
  }
  const waiting = `select pid from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  await expect.poll(() => query(directUrl, waiting)).toEqual([]);
  const connection = await connections.connect(20_000);
  expect(await connection.query('select 1 as one', []).finally(connection.release)).toMatchObject({
    rows: [{ one: 1 }],
  });
}
