import { randomUUID } from 'node:crypto';
import { chownSync, copyFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { migrateDatabase } from '../../src/store/postgres/migrate.js';
import { expectNoAbandonedBackends, expectRedisCounting } from '../store/access-support.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { migratedDatabase } from '../support/database.js';
import { freePort } from '../support/free-port.js';
import { type PostgresServer, startPostgres } from '../support/servers/postgres.js';
import { startRedis } from '../support/servers/redis.js';
import { command } from '../support/servers/redis-topologies.js';
import { freshStores, query, startTollgate } from '../support/tollgate.js';

const file = (name: string) => resolve('test/api/certificates', name);
const start = async (options) => startTollgate({ policy: 'policies/fitness', stores: await freshStores(options) });

async function expectCounting(options) {
  const tollgate = await start({ ...options, durability: 'sync' });
  const answer = await tollgate.call('consume', { principal: { id: 'u1' }, action: 'weight.create' });
  expect(answer).toMatchObject({ consumed: true, degraded: false });
  await tollgate.close();
}

function copyOf(name: string): string {
  const copy = join(tempDir('pem'), name);
  copyFileSync(file(name), copy);
  return copy;
}

async function redisWithTls() {
  const port = await freePort();
  const config = [
    `tls-port ${port}`,
    `tls-cert-file ${file('server.crt')}`,
    `tls-key-file ${file('server.key')}`,
    `tls-ca-cert-file ${file('client.crt')}`,
  ];
  const redis = await startRedis({ config });
  onTestFinished(redis.kill);
  return { redis, port };
}

test('Redis is reached over TLS, only under the right authority, and with a client certificate', async () => {
  const { port } = await redisWithTls();
  const url = `rediss://127.0.0.1:${port}`;
  const [ca, client] = [`ca=${file('server.crt')}`, `cert=${file('client.crt')}&key=${file('client.key')}`];
  const { databaseUrl } = await freshStores();

  await expectCounting({ databaseUrl, redisUrl: `${url}?${ca}&${client}` });
  for (const settings of [client, `ca=${file('client.crt')}&${client}`]) {
    await expect(start({ databaseUrl, redisUrl: `${url}?${settings}` })).rejects.toThrow(
      /cannot use Redis: .*certificate/,
    );
  }
  // TLS 1.3 refuses a client after the handshake, where its alert races with the reset that an outage also gives.
  const withoutCertificate = await start({ databaseUrl, redisUrl: `${url}?${ca}` }).then(
    ({ logs }) => JSON.stringify(logs),
    ({ message }) => message,
  );
  expect(withoutCertificate).toMatch(/cannot use Redis: .*certificate|Redis is out of reach/);
});

test('a Redis URL whose scheme is wrong about TLS stops the start', async () => {
  const { redis, port } = await redisWithTls();
  await expect(start({ redisUrl: `redis://127.0.0.1:${port}` })).rejects.toThrow(/takes only TLS.*start with rediss$/);
  await expect(start({ redisUrl: `rediss://127.0.0.1:${redis.port}` })).rejects.toThrow(/does not take TLS/);
});

test("Redis's authority and the client certificate rotate in their files", async () => {
  const { redis, port } = await redisWithTls();
  const [ca, cert, key] = ['server.crt', 'client.crt', 'client.key'].map(copyOf);
  const { call, logs } = await start({ redisUrl: `rediss://localhost:${port}?ca=${ca}&cert=${cert}&key=${key}` });

  copyFileSync(file('server.crt'), cert);
  await command(redis, 'client', 'kill', 'type', 'normal');
  await expect.poll(() => JSON.stringify(logs)).toContain('its last content stays in use');
  await expectRedisCounting(call);

  copyFileSync(file('server.key'), key);
  copyFileSync(file('name-only.crt'), ca);
  const renewed = ['tls-cert-file', file('name-only.crt'), 'tls-key-file', file('name-only.key')];
  await command(redis, 'config', 'set', ...renewed, 'tls-ca-cert-file', file('server.crt'));
  await command(redis, 'client', 'kill', 'type', 'normal');
  await expectRedisCounting(call);
});

describe('Postgres over TLS', () => {
  let postgres: PostgresServer;
  let admin: string;
  const install = (name: string) => {
    const data = join(postgres.dir, 'data');
    const { uid, gid } = statSync(data);
    for (const type of ['crt', 'key']) {
      writeFileSync(join(data, `server.${type}`), readFileSync(file(`${name}.${type}`)), { mode: 0o600 });
      chownSync(join(data, `server.${type}`), uid, gid);
    }
    return postgres.restart();
  };
  const migrate = (settings: string, url = postgres.url) => migrateDatabase(`${url}?${settings}`);

  beforeAll(async () => {
    postgres = await startPostgres();
    admin = `${postgres.url}?sslmode=no-verify`;
    await query(postgres.url, 'alter system set ssl = on');
    await query(postgres.url, "create role rotating superuser login password 'first'");
    const rules = ['rotating 127.0.0.1/32 scram-sha-256', 'all 127.0.0.1/32 trust'];
    writeFileSync(join(postgres.dir, 'data/pg_hba.conf'), rules.map((rule) => `hostssl all ${rule}\n`).join(''));
    await install('server');
  });
  afterAll(() => postgres.kill());

  test('is reached only under the right authority', async () => {
    const url = `${postgres.url}?sslmode=verify-full`;
    await expectCounting({ databaseUrl: `${url}&sslrootcert=${file('server.crt')}` });
    for (const migrate of [true, false]) {
      for (const databaseUrl of [url, `${url}&sslrootcert=${file('client.crt')}`]) {
        await expect(start({ databaseUrl, migrate })).rejects.toThrow(/cannot use Postgres: .*certificate/);
      }
    }
    await expect(start({ databaseUrl: postgres.url })).rejects.toThrow(/cannot use Postgres: .*no encryption/);
  });

  test.each([
    'sslmode=allow',
    'sslmode=prefer',
    'sslmode=require',
    'sslmode=verify-ca',
    'ssl=true',
    'sslrootcert=system',
  ])('with %s refuses an unknown authority, and says what to write', (settings) =>
    expect(migrate(settings)).rejects.toThrow(/self-signed.*sslrootcert=FILE.*uselibpqcompat=true/),
  );

  test('checks less only when the URL says so', async () => {
    for (const mode of ['prefer', 'require']) await migrate(`sslmode=${mode}&uselibpqcompat=true`);
    await migrate('sslmode=no-verify&sslnegotiation=direct');
    for (const authority of [file('client.crt'), 'system'])
      await expect(migrate(`sslmode=require&uselibpqcompat=true&sslrootcert=${authority}`)).rejects.toThrow(
        'self-signed',
      );
  });

  test('falls back to plain text only for prefer as psql reads it', async () => {
    const plain = await migratedDatabase();
    await migrate('sslmode=prefer&uselibpqcompat=true', plain);
    for (const settings of ['sslmode=prefer', 'sslmode=require&uselibpqcompat=true'])
      await expect(migrate(settings, plain)).rejects.toThrow(/does not support SSL.*sslmode=disable/);
  });

  test.each(['postgres', 'direct'])('has a statement cancelled, with sslnegotiation=%s', (negotiation) =>
    expectNoAbandonedBackends(`${admin}&sslnegotiation=${negotiation}`, admin),
  );

  test('takes a password and an authority that rotate in their files', async () => {
    const [ca, password] = [copyOf('server.crt'), join(tempDir('password'), 'file')];
    writeFileSync(password, 'first\n');
    const url = `postgres://rotating@localhost:${postgres.port}/postgres?sslrootcert=${ca}&password_file=${password}`;
    const { call, logs } = await start({ databaseUrl: url, durability: 'sync' });
    const consume = () =>
      call('consume', { principal: { id: randomUUID() }, action: 'weight.create' }).catch(() => ({}));

    for (const path of [ca, password]) rmSync(path);
    await postgres.restart();
    await expect.poll(consume).toMatchObject({ consumed: true, degraded: false });

    await query(admin, "alter role rotating password 'hunter2 /%@'");
    writeFileSync(password, 'hunter2 /%@');
    copyFileSync(file('name-only.crt'), ca);
    await install('name-only');
    await expect.poll(consume).toMatchObject({ consumed: true, degraded: false });
    expect(JSON.stringify(logs)).not.toContain('hunter2');

    const byAddress = `sslmode=verify-ca&sslrootcert=${ca}`;
    await expect(migrate(byAddress)).rejects.toThrow(/altnames.*uselibpqcompat=true/);
    await migrate(`${byAddress}&uselibpqcompat=true`);
  });
});
