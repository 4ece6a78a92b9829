import { chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/free-port.js';
import { startPostgres } from '../support/servers/postgres.js';
import { startRedis } from '../support/servers/redis.js';
import { freshStores, query, startTollgate } from '../support/tollgate.js';

const file = (name: string) => resolve('test/api/certificates', name);
const start = async (options) => startTollgate({ policy: 'policies/fitness', stores: await freshStores(options) });

async function expectCounting(options) {
  const tollgate = await start({ ...options, durability: 'sync' });
  const answer = await tollgate.call('consume', { principal: { id: 'u1' }, action: 'weight.create' });
  expect(answer).toMatchObject({ consumed: true, degraded: false });
  await tollgate.close();
}

test('Redis is reached over TLS, only under the right authority, and with a client certificate', async () => {
  const port = await freePort();
  const config = [
    `tls-port ${port}`,
    `tls-cert-file ${file('server.crt')}`,
    `tls-key-file ${file('server.key')}`,
    `tls-ca-cert-file ${file('client.crt')}`,
  ];
  onTestFinished((await startRedis({ config })).kill);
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

test('Postgres is reached over TLS, and only under the right authority', async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.kill);
  const data = join(postgres.dir, 'data');
  const { uid, gid } = statSync(data);
  for (const name of ['server.crt', 'server.key']) {
    writeFileSync(join(data, name), readFileSync(file(name)), { mode: 0o600 });
    chownSync(join(data, name), uid, gid);
  }
  await query(postgres.url, 'alter system set ssl = on');
  writeFileSync(join(data, 'pg_hba.conf'), 'hostssl all all 127.0.0.1/32 trust\n');
  await postgres.restart();
  const url = `${postgres.url}?sslmode=verify-full`;

  await expectCounting({ databaseUrl: `${url}&sslrootcert=${file('server.crt')}` });
  for (const migrate of [true, false]) {
    for (const databaseUrl of [url, `${url}&sslrootcert=${file('client.crt')}`]) {
      await expect(start({ databaseUrl, migrate })).rejects.toThrow(/cannot use Postgres: .*certificate/);
    }
  }
  await expect(start({ databaseUrl: postgres.url })).rejects.toThrow(/cannot use Postgres: .*no encryption/);
});
