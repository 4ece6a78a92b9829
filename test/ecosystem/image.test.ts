import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { validate } from 'dockerfile-utils';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { freshDatabase } from '../support/database.js';
import { startRedis } from '../support/servers/redis.js';
import { query } from '../support/tollgate.js';
import { buildImage, IS_ROOT } from './shipping/build-image.js';
import { copyOfCheckout, shell } from './shipping/checkout.js';
import { composeConfig, startPostgresAs } from './shipping/compose.js';
import { exec, startContainer } from './shipping/run-image.js';

const USE = { principal: { id: 'u1' }, tenant: 'demo', action: 'exercises.create' };
const SECRETS = {
  TOLLGATE_DECISION_TOKEN: 'a-decision-token',
  TOLLGATE_ADMIN_TOKEN: 'an-admin-token-for-compose',
  POSTGRES_PASSWORD: 'a/pass@word#',
};

let image: Awaited<ReturnType<typeof buildImage>>;

beforeAll(async () => {
  const checkout = await copyOfCheckout();
  writeFileSync(join(checkout, '.env'), 'TOLLGATE_ADMIN_TOKEN=a-secret');
  image = await buildImage(checkout);
  cpSync('policies/clubs', join(image.root, 'policies'), { recursive: true });
  await shell('chmod -R a-w .', image.root);
});
afterAll(() => shell('chmod -R u+w .', image.root));

test('the Dockerfile passes the linter', () => {
  expect(validate(readFileSync('Dockerfile', 'utf8'))).toEqual([]);
});

test('no secret enters the context, and no development package the image', () => {
  expect(readdirSync(image.context)).toContain('src');
  expect(readdirSync(image.context)).not.toContain('.env');

  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const present = Object.keys(packages).filter((path) => existsSync(join(image.root, 'opt/tollgate', path)));
  expect(present).toContain('node_modules/pg');
  expect(present.filter((path) => packages[path].dev)).toEqual([]);
});

test('its user is not root, and can write nowhere in it', async () => {
  expect(image.user).toEqual({ uid: 1000, gid: 1000 });
  for (const path of ['/file', '/tmp/file', '/data/file', '/opt/tollgate/dist/cli/main.js']) {
    const { output } = await exec(image, ['node', '-e', 'fs.writeFileSync(process.argv[1], "")', path]).ended;
    expect(output).toContain('EACCES');
  }
  if (IS_ROOT) expect((await exec(image, ['node', '-p', 'process.getuid()']).ended).output).toBe('1000\n');
});

test('by default it serves from the embedded store in /data, until SIGTERM', async () => {
  expect(image.env.TOLLGATE_PROBES).toBe('0.0.0.0:7412');
  await shell('chmod u+w data', image.root);
  onTestFinished(async () => void (await shell('chmod -R a-w data', image.root)));

  const container = await startContainer(image);
  expect(await container.post('consume', USE)).toMatchObject({ body: { consumed: true } });
  expect(await container.stop()).toMatchObject({ status: 0, output: expect.stringContaining('shutting down') });
  expect(await container.health()).toBe(1);
  expect(readdirSync(join(image.root, 'data'))).not.toEqual([]);
});

test('with the argument migrate it migrates', async () => {
  const env = { TOLLGATE_DATABASE_URL: await freshDatabase() };
  const ended = await exec(image, [...image.entrypoint, 'migrate'], env).ended;
  expect(ended).toMatchObject({ status: 0, output: expect.stringContaining('0001_ledger') });
});

describe('compose.yaml', () => {
  test.each(Object.keys(SECRETS))('requires %s', async (name) => {
    await expect(composeConfig({ ...SECRETS, [name]: '' })).rejects.toThrow(/Missing mandatory value/);
  });

  test('publishes only Tollgate, and only on loopback', async () => {
    const { services } = await composeConfig(SECRETS);
    const ports = Object.values<{ ports?: string[] }>(services).flatMap((service) => service.ports ?? []);
    expect(ports).toEqual(['127.0.0.1:7410:7410/tcp', '127.0.0.1:7411:7411/tcp']);
    expect(services.tollgate).toMatchObject({
      read_only: true,
      environment: { TOLLGATE_GRPC: '0.0.0.0:7410', TOLLGATE_HTTP: '0.0.0.0:7411' },
      volumes: [{ source: './policies/clubs', target: image.env.TOLLGATE_POLICIES }],
    });
  });

  test('starts the image on Redis and Postgres, with nothing writable', async () => {
    const { services } = await composeConfig(SECRETS);
    expect(services.redis.command.join(' ')).toContain('--maxmemory-policy noeviction');
    const redis = await startRedis({ args: services.redis.command.slice(1) });
    onTestFinished(() => redis.kill());
    const postgres = await startPostgresAs(services.postgres.environment);
    onTestFinished(() => postgres.kill());

    const { command, environment } = services.tollgate;
    const container = await startContainer(image, command, {
      ...environment,
      TOLLGATE_REDIS_URL: environment.TOLLGATE_REDIS_URL.replace('redis:6379', `127.0.0.1:${redis.port}`),
      TOLLGATE_DATABASE_URL: environment.TOLLGATE_DATABASE_URL.replace('postgres:5432', `127.0.0.1:${postgres.port}`),
    });
    const { TOLLGATE_DECISION_TOKEN: decisionToken, TOLLGATE_ADMIN_TOKEN: adminToken } = SECRETS;
    expect(await container.post('consume', USE)).toMatchObject({ status: 401 });
    expect(await container.post('admin/put_tenant', { id: 'demo' }, decisionToken)).toMatchObject({ status: 401 });
    expect(await container.post('admin/put_tenant', { id: 'demo' }, adminToken)).toMatchObject({ status: 200 });
    expect(await container.post('consume', USE, decisionToken)).toMatchObject({
      body: { consumed: true, degraded: false },
    });
    expect(await container.stop()).toMatchObject({ status: 0 });

    const database = new URL(services.postgres.environment.POSTGRES_DB, postgres.url).href;
    expect(await query(database, 'select from tollgate.usage_events')).toHaveLength(1);
  });
});
