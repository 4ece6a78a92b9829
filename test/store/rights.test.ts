import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { freshDatabase, migratedDatabase } from '../support/database.js';
import { type RedisServer, startRedis } from '../support/servers/redis.js';
import { command } from '../support/servers/redis-topologies.js';
import { freshStores, query, startTollgate } from '../support/tollgate.js';
import { documentedAcl, expectRedisCounting, expectTrafficAllowed } from './access-support.js';

const start = async (options) => startTollgate({ policy: 'policies/fitness', stores: await freshStores(options) });

describe('a Redis user', () => {
  let redis: RedisServer;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.kill());

  async function userWith(...changes: string[]) {
    await command(redis, 'flushall');
    await command(redis, 'acl', 'log', 'reset');
    await command(
      redis,
      'acl',
      'setuser',
      'tollgate',
      'reset',
      'resetchannels',
      ...documentedAcl('tollgate'),
      ...changes,
    );
    return { redisUrl: `redis://tollgate:hunter2@127.0.0.1:${redis.port}/1`, redisPrefix: 'tollgate' };
  }

  test("with the manual's ACL is denied nothing", async () => {
    await expectTrafficAllowed((await userWith()).redisUrl, [redis]);
  });

  test.each([
    ['-@scripting', /NOPERM.*'eval/],
    ['-evalsha', /NOPERM.*'evalsha'/],
    ['-xadd -hget', /may not run HGET, XADD;/],
    ['-select', /NOPERM.*'select'/],
    ['resetkeys ~other:*', /NOPERM.*key/],
    ['resetkeys %R~tollgate:*', /NOPERM.*key/],
  ])('with %s stops the start, and is told the rules', async (changes, cause) => {
    const { message } = await start(await userWith(...changes.split(' '))).catch((error) => error);
    expect(message).toMatch(cause);
    expect(message).toContain('ACL rules: ~tollgate:* &tollgate:changes +eval');
    expect(message).not.toContain('hunter2');
  });

  test.each(['resetchannels', '-publish', '-subscribe'])('with %s counts, and is warned', async (change) => {
    const { call, logs } = await start(await userWith(change));
    await expectRedisCounting(call);
    await expect.poll(() => JSON.stringify(logs)).toMatch(/NOPERM.*&tollgate:changes.*has to poll Postgres/);
  });

  test('takes a password that rotates in a file', async () => {
    const file = join(tempDir('password'), 'file');
    writeFileSync(file, 'hunter2\n');
    const redisUrl = `redis://tollgate@127.0.0.1:${redis.port}?password_file=${file}`;
    const { call } = await start({ ...(await userWith()), redisUrl });

    writeFileSync(file, 'next /%@');
    await command(redis, 'acl', 'setuser', 'tollgate', 'resetpass', '>next /%@');
    await command(redis, 'client', 'kill', 'user', 'tollgate');
    await expectRedisCounting(call);
    await expect.poll(() => command(redis, 'pubsub', 'channels')).toEqual(['tollgate:changes']);
  });
});

describe('a Postgres role', () => {
  const GRANTS = readFileSync('docs/security.md', 'utf8').match(/```sql([^`]+)/)?.[1];

  async function roleWith(statements: string, database = migratedDatabase) {
    const [url, role] = [await database(), `role_${randomUUID().slice(0, 8)}`];
    await query(url, `create role ${role} login; ${statements.replaceAll('sidecar', role)}`);
    return { databaseUrl: url.replace('postgres@', `${role}@`), migrate: false, durability: 'sync' };
  }

  test("with the manual's grants counts, and is warned of nothing", async () => {
    const { call, logs } = await start(await roleWith(`${GRANTS}`));
    await expectRedisCounting(call);
    expect(logs).toEqual([]);
  });

  test.each([
    ['insert on tollgate.usage_events', /lacks INSERT on usage_events; the role needs/],
    ['select on tollgate.overrides', /lacks SELECT on overrides; the role needs/],
    ['usage on schema tollgate', /permission denied for schema tollgate; the role needs USAGE/],
  ])('without %s stops the start', async (right, message) => {
    const options = await roleWith(`${GRANTS} revoke ${right} from sidecar`);
    for (const migrate of [true, false]) await expect(start({ ...options, migrate })).rejects.toThrow(message);
  });

  test('without a right that only administration needs counts, and is warned', async () => {
    const { call, logs } = await start(await roleWith(`${GRANTS} revoke insert on tollgate.tokens from sidecar`));
    await expectRedisCounting(call);
    expect(logs).toMatchObject([{ lacking: ['INSERT on tokens'] }]);
  });

  test('that may not migrate is told what it needs', async () => {
    const options = { ...(await roleWith('', freshDatabase)), migrate: true };
    await expect(start(options)).rejects.toThrow(/permission denied for database.*CREATE on the database/);
  });

  test.each([
    ['default_transaction_read_only', 'alter role sidecar set default_transaction_read_only = on', /read-only/],
    ['no connection to spare', 'alter role sidecar connection limit 0', /out of reach/],
  ])('with %s meets an outage, not a refusal', async (_, statement, warning) => {
    const { logs } = await start(await roleWith(`${GRANTS} ${statement}`));
    expect(JSON.stringify(logs)).toMatch(warning);
  });
});
