import { expect, onTestFinished, test } from 'vitest';
import { connectRedis } from '../../src/store/redis/connect.js';
import { freshDatabase } from '../support/database.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/servers/redis.js';
import { runTollgate } from '../support/sidecar.js';
import { freshStores, startTollgate } from '../support/tollgate.js';

const policy = 'policies/fitness';
const entry = { principal: { id: 'u1' }, action: 'weight.create' };
const start = async (options) => startTollgate({ policy, stores: await freshStores(options) });

async function redisWith(...args) {
  const redis = await startRedis({ args });
  onTestFinished(redis.kill);
  return redis;
}

test('migrate applies what is missing, once, and a sidecar that may not migrate waits for it', async () => {
  const databaseUrl = await freshDatabase();
  await expect(start({ databaseUrl, migrate: false })).rejects.toThrow(
    /the database lacks 0001_ledger.sql.*run "tollgate migrate"/,
  );
  const migrate = () => runTollgate(['migrate', '--database-url', databaseUrl]);
  expect(await migrate()).toMatchObject({ status: 0, stdout: expect.stringContaining('0001_ledger.sql') });
  expect(await migrate()).toMatchObject({ status: 0, stdout: expect.not.stringContaining('0001_ledger.sql') });
  expect(await (await start({ databaseUrl, migrate: false })).call('consume', entry)).toMatchObject({ consumed: true });
});

test('a Postgres that is away stops the start, unless there is nothing to migrate', async () => {
  const databaseUrl = `postgres://postgres:hunter2@127.0.0.1:${await freePort()}/tollgate`;
  await expect(start({ databaseUrl })).rejects.toThrow(/^cannot use Postgres: connect ECONNREFUSED 127.0.0.1:\d+$/);

  const { call, logs } = await start({ databaseUrl, migrate: false });
  expect(await call('decide', { ...entry, action: 'entries.read' })).toMatchObject({ allowed: true, degraded: false });
  expect(await call('decide', entry)).toMatchObject({ would_deny: 'store_unavailable', degraded: true });
  await expect(call('consume', entry)).rejects.toMatchObject({ code: 'unavailable' });
  expect(JSON.stringify(logs)).not.toContain('hunter2');
});

test('a database that does not exist stops the start', async () => {
  const databaseUrl = `${await freshDatabase()}_typo`;
  await expect(start({ databaseUrl, migrate: false })).rejects.toThrow(
    /cannot use Postgres: database ".*_typo" does not exist/,
  );
});

test('a Redis that is away does not stop the start', async () => {
  const { call, logs } = await start({ redisUrl: `redis://127.0.0.1:${await freePort()}` });
  expect(await call('consume', entry)).toMatchObject({
    consumed: true,
    degraded: true,
    feature_usage: { weight_entries: { used: 1 } },
  });
  expect(logs.map(({ msg }) => msg)).toContain('Redis is out of reach; answering from the ledger until it is back');
});

test('a Redis that refuses the password stops the start, and the password is never shown', async () => {
  const { port } = await redisWith('--requirepass', 'right/one');
  await expect(start({ redisUrl: `redis://127.0.0.1:${port}` })).rejects.toThrow(/cannot use Redis: .*NOAUTH/);
  const refusal = await start({ redisUrl: `redis://:hunter2@127.0.0.1:${port}` }).catch((error) => error.message);
  expect(refusal).toMatch(/cannot use Redis: .*WRONGPASS/);
  expect(refusal).not.toContain('hunter2');

  const { call } = await start({ redisUrl: `redis://:right%2Fone@127.0.0.1:${port}/3` });
  expect(await call('consume', entry)).toMatchObject({ consumed: true, degraded: false });
});

test('a Redis that may evict is warned of', async () => {
  const { url } = await redisWith('--maxmemory', '64mb', '--maxmemory-policy', 'volatile-lru');
  const { logs } = await start({ redisUrl: url });
  expect(logs).toContainEqual(
    expect.objectContaining({ policy: 'volatile-lru', msg: expect.stringContaining('may evict') }),
  );
});

test.each([
  ['localhost:6379', 'must look like redis://host:port'],
  ['redis://a:1,b:2', 'has several hosts'],
  ['redis://:hunter2@a:99999', 'malformed host or port'],
  ['redis://a/one', 'must be a number'],
  ['redis://a?ca=ca.pem', 'needs rediss://'],
  ['rediss://a?tls=no', 'takes only the settings'],
  ['rediss://a?ca=nowhere.pem', 'cannot read "ca"'],
  ['redis+sentinel://a:26379', 'needs the name of its master'],
])('the Redis URL %s is refused', (url, message) => {
  expect(() => connectRedis(url, 1000)).toThrow(message);
});
