import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { migratedDatabase } from '../support/database.js';
import { freePort } from '../support/free-port.js';
import { startPgBouncer } from '../support/servers/pgbouncer.js';
import { type RedisOptions, startRedis } from '../support/servers/redis.js';
import { command, startCluster } from '../support/servers/redis-topologies.js';
import { freshStores, startTollgate } from '../support/tollgate.js';
import { deniedBy, documentedAcl, expectRedisCounting, expectTrafficAllowed } from './access-support.js';

const file = (name: string) => resolve('test/api/certificates', name);
async function start(options) {
  const { call, logs, close } = await startTollgate({ policy: 'policies/fitness', stores: await freshStores(options) });
  return { call, logs, close };
}

async function redisWith(options: RedisOptions) {
  const redis = await startRedis(options);
  onTestFinished(redis.kill);
  return redis;
}

/** With a certificate for `localhost` and no address. The plain port is for the test's own commands. */
async function redisWithTls(config: string[], args: string[] = []) {
  const tlsPort = await freePort();
  const tls = [
    `tls-port ${tlsPort}`,
    `tls-cert-file ${file('name-only.crt')}`,
    `tls-key-file ${file('name-only.key')}`,
    `tls-ca-cert-file ${file('name-only.crt')}`,
    'tls-auth-clients no',
  ];
  const redis = await redisWith({ config: [...tls, ...config], args: ['--bind', '127.0.0.1', '-::1', ...args] });
  return Object.assign(redis, { tlsPort });
}

async function takeAllSlots(node) {
  await command(node, 'cluster', 'addslotsrange', 0, 16_383);
  await expect.poll(() => command(node, 'cluster', 'info')).toContain('cluster_state:ok');
}

function passwordFile() {
  const path = join(tempDir('password'), 'file');
  writeFileSync(path, 'hunter2\n');
  return path;
}

test.each([
  ['a name', ['cluster-announce-hostname localhost', 'cluster-preferred-endpoint-type hostname']],
  ['an address', ['cluster-announce-ip 127.0.0.1']],
])('a Cluster that announces %s works over TLS with a certificate for its name only', async (_, announce) => {
  const cluster = ['cluster-enabled yes', 'tls-cluster yes', `cluster-port ${await freePort()}`];
  const node = await redisWithTls([...cluster, ...announce]);
  await takeAllSlots(node);
  const at = (host: string) => ({ redisUrl: `rediss+cluster://${host}:${node.tlsPort}?ca=${file('name-only.crt')}` });

  await expectRedisCounting((await start(at('localhost'))).call);
  await expect(start(at('127.0.0.1'))).rejects.toThrow(/altnames/);
});

test('a Cluster is an outage until it has its slots, and with all at one address works as redis://', async () => {
  const node = await redisWith({
    config: ['cluster-enabled yes', 'cluster-announce-ip 127.0.0.1', `cluster-port ${await freePort()}`],
  });
  const early = await start({ redisUrl: `redis+cluster://127.0.0.1:${node.port}` });
  await (await start({ redisUrl: node.url })).close();
  await takeAllSlots(node);
  await expectRedisCounting(early.call);
  await early.close();

  await command(node, 'acl', 'setuser', 'tollgate', ...documentedAcl('tollgate'));
  await expectTrafficAllowed(node.url.replace('//', '//tollgate:hunter2@'), [node]);
});

test("a Cluster works under the manual's ACL with a rotating password, and what cannot work stops the start", async () => {
  const { url, servers } = await startCluster();
  for (const server of servers) onTestFinished(server.kill);
  const setUser = (nodes, ...rules: string[]) =>
    Promise.all(nodes.map((node) => command(node, 'acl', 'setuser', 'tollgate', ...rules)));
  const path = passwordFile();
  const options = { redisUrl: `${url.replace('//', '//tollgate@')}?password_file=${path}`, redisPrefix: 'tollgate' };

  await expect(start({ redisUrl: servers[0].url })).rejects.toThrow(/MOVED.*add \+cluster/);
  await setUser(servers, ...documentedAcl('tollgate'));
  await expectTrafficAllowed(options.redisUrl, servers);

  await setUser([servers[2]], '-xadd');
  await expect(start(options)).rejects.toThrow('may not run XADD');
  await setUser(servers, '+xadd', '-cluster|info');
  await expect(start(options)).rejects.toThrow(/NOPERM.*cluster\|info/);
  await setUser(servers, '+cluster|info');
  await setUser([servers[2]], 'off');
  await expect(start(options)).rejects.toThrow('WRONGPASS');
  await setUser([servers[2]], 'on');

  const { call } = await start(options);
  writeFileSync(path, 'next');
  await setUser(servers, 'resetpass', '>next');
  for (const server of servers) await command(server, 'client', 'kill', 'user', 'tollgate');
  for (let i = 0; i < 10; i++) await expectRedisCounting(call);
  const channels = async () => (await Promise.all(servers.map((node) => command(node, 'pubsub', 'channels')))).flat();
  await expect.poll(channels).toEqual(['tollgate:changes']);
});

test('Sentinel works with ACL users, rotating passwords, and certificates for a name only', async () => {
  const master = await redisWithTls([`user tollgate ${documentedAcl('tollgate').join(' ')}`]);
  const users = [
    `user watcher ${documentedAcl('watcher').join(' ')}`,
    'user admin on >admin allchannels +@all',
    'user default off',
  ];
  const monitor = ['tls-replication yes', `sentinel monitor main 127.0.0.1 ${master.tlsPort} 1`];
  const { port, tlsPort } = await redisWithTls([...users, ...monitor], ['--sentinel']);
  const sentinel = { url: `redis://admin:admin@127.0.0.1:${port}` };
  const path = passwordFile();
  const base = `rediss+sentinel://tollgate@localhost:${tlsPort}/main?ca=${file('name-only.crt')}&password_file=${path}`;
  const redisUrl = `${base}&sentinel_username=watcher&sentinel_password_file=${path}`;

  await expectTrafficAllowed(redisUrl, [master]);
  expect(await deniedBy(sentinel)).toEqual([]);
  await expect(start({ redisUrl: base })).rejects.toThrow(/NOAUTH.*sentinel_username/);

  const { call } = await start({ redisUrl, redisPrefix: 'tollgate' });
  writeFileSync(path, 'next');
  await command(sentinel, 'acl', 'setuser', 'watcher', 'resetpass', '>next');
  await command(master, 'acl', 'setuser', 'tollgate', 'resetpass', '>next');
  await command(master, 'client', 'kill', 'user', 'tollgate');
  await expectRedisCounting(call);

  await command(sentinel, 'acl', 'setuser', 'watcher', '-sentinel');
  await expect(start({ redisUrl })).rejects.toThrow(/NOPERM.*give the Sentinels' user/);
});

test('a Cluster that announces no address stops the start', async () => {
  const config = ['cluster-enabled yes', 'cluster-preferred-endpoint-type unknown-endpoint'];
  const node = await redisWith({ config: [...config, `cluster-port ${await freePort()}`] });
  await takeAllSlots(node);
  await expect(start({ redisUrl: `redis+cluster://127.0.0.1:${node.port}` })).rejects.toThrow('announce no address');
});

test('a Redis that is loading does not stop the start', async () => {
  const redis = await redisWith({
    config: [
      'key-load-delay 1000000',
      'loading-process-events-interval-bytes 1024',
      'enable-debug-command yes',
      'rdbcompression no',
    ],
  });
  await command(redis, 'debug', 'populate', 600, 'key', 2048);
  void command(redis, 'debug', 'reload').catch(() => {});
  await expect
    .poll(() => command({ url: `${redis.url}?enableReadyCheck=` }, 'info', 'persistence'))
    .toContain('loading:1');

  const { call } = await start({ redisUrl: redis.url });
  expect(await call('consume', { principal: { id: 'u1' }, action: 'weight.create' })).toMatchObject({ degraded: true });
});

test('PgBouncer in statement mode stops the start, and one whose Postgres is away does not', async () => {
  const bouncer = await startPgBouncer(await migratedDatabase());
  onTestFinished(bouncer.kill);
  const ini = join(bouncer.dir, 'pgbouncer.ini');
  const restartWith = (from: string | RegExp, to: string) => {
    writeFileSync(ini, readFileSync(ini, 'utf8').replace(from, to));
    return bouncer.restart();
  };
  const options = { databaseUrl: bouncer.url, migrate: false };

  await restartWith('= transaction', '= statement');
  await expect(start(options)).rejects.toThrow("set PgBouncer's pool_mode to transaction");
  await restartWith(/port=\d+/, `port=${await freePort()}`);
  const { logs } = await start({ ...options, databaseTimeoutMs: 500 });
  expect(JSON.stringify(logs)).toContain('Postgres is out of reach');
});
