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
  await expect(start({ databaseUrl })).rejects.toThrow(
    /^cannot use Postgres: connect ECONNREFUSED 127.0.0.1:\d+; with --no-migrate/,
  );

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
  ['redis+sentinel://a/main?sentinel_username=me', 'needs sentinel_password'],
  ['redis://:hunter2@a?password_file=package.json', 'both a password and password_file'],
  ['redis://a?password_file=hunter2', /^cannot read "password_file" of the Redis URL: ENOENT$/],
  ['redis://a?password_file=package.json', 'on one line'],
  ['redis://a?password_file=package-lock.json', 'at most 16 KiB'],
  ['rediss://a?cert=package.json', 'needs a certificate and its key'],
])('the Redis URL %s is refused', (url, message) => {
  expect(() => connectRedis(url, 1000)).toThrow(message);
});

test.each([
  ['postgres://u:hunter2@127.0.0.1:1/db?password_file=package.json', 'both a password and password_file'],
  ['postgres://u@127.0.0.1:1/db?password_file=hunter2', /^cannot read "password_file" of the database URL: ENOENT$/],
  ['postgres://127.0.0.1:1/db?sslrootcert=nowhere.pem', 'cannot read "sslrootcert"'],
  ['postgres://127.0.0.1:1/db?sslrootcert=system&sslmode=no-verify', 'needs sslmode=verify-full'],
  ['postgres://127.0.0.1:1/db?sslmode=verify-ca&uselibpqcompat=true', 'needs sslrootcert'],
])('the database URL %s is refused', async (databaseUrl, message) => {
  await expect(start({ databaseUrl, migrate: false })).rejects.toThrow(message);
});

test('a Redis that lacks a command or scripts stops the start', async () => {
  const [noStreams, noScripts] = await Promise.all(
    ['xadd', 'eval'].map((name) => redisWith('--rename-command', name, '')),
  );
  await expect(start({ redisUrl: noStreams.url })).rejects.toThrow(/lacks XADD.*Redis 6.2 or later/);
  await expect(start({ redisUrl: noScripts.url })).rejects.toThrow(/lacks EVAL/);
});

test('a URL for the wrong kind of Redis stops the start, with a hint', async () => {
  const [single, sentinel] = await Promise.all([redisWith(), redisWith('--sentinel')]);
  for (const [redisUrl, hint] of [
    [`redis+cluster://127.0.0.1:${single.port}`, 'take +cluster out'],
    [`redis+sentinel://127.0.0.1:${single.port}/main`, 'take +sentinel and the name of the master out'],
    [sentinel.url, 'add +sentinel'],
    [`redis+cluster://127.0.0.1:${sentinel.port}`, 'take +cluster out'],
    [`redis+sentinel://127.0.0.1:${sentinel.port}/typo`, 'no Sentinel knows a master named "typo"'],
  ])
    await expect(start({ redisUrl }), redisUrl).rejects.toThrow(hint);
});

test.each([
  ['full', () => ['--maxmemory', '1']],
  ['short of replicas', () => ['--min-replicas-to-write', '1']],
  ['a replica', (port) => ['--replicaof', '127.0.0.1', port]],
  ['cut off from its master', (port) => ['--replicaof', '127.0.0.1', port, '--replica-serve-stale-data', 'no']],
])('a Redis that is %s does not stop the start', async (_, args) => {
  const { url } = await redisWith(...args(String(await freePort())));
  const { call } = await start({ redisUrl: url });
  expect(await call('consume', entry)).toMatchObject({ consumed: true, degraded: true });
});

test('a Redis that turns out to be unfit after the start is reported', async () => {
  const redis = await redisWith('--rename-command', 'xadd', '');
  await redis.kill();
  const { logs } = await start({ redisUrl: redis.url });
  await redis.restart();
  await expect
    .poll(() => logs)
    .toContainEqual(expect.objectContaining({ msg: 'cannot use Redis', cause: expect.stringContaining('XADD') }));
});

test('a misspelt setting in the database URL is warned of', async () => {
  const { logs } = await start({ databaseUrl: `${await freshDatabase()}?ssl_mode=verify-full` });
  expect(JSON.stringify(logs)).toContain('did you mean \\"sslmode\\"?');
});
