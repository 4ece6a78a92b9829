import { expect, onTestFinished, test, vi } from 'vitest';
import { hideSecrets } from '../../src/cli/failure.js';
import { serveSettings } from '../../src/cli/serve-settings.js';
import { ServerConnections } from '../../src/store/postgres/server-connections.js';
import { connectRedis } from '../../src/store/redis/connect.js';
import { createTelemetry } from '../../src/telemetry/telemetry.js';
import { SOON } from '../admin/support.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/servers/redis.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, startTollgate } from '../support/tollgate.js';

const TEXT = 'a\n{"forged":1}\r"\\\u001b[2J\u009b2J\u0085\u2028\u007f';
const PRINTABLE = /^[ -~]*$/;

test.each([
  'redis://:hunter2%@localhost',
  'redis://user:1/hunter2@localhost',
  'redis+cluster://user:1/hunter2@localhost',
  'redis+sentinel://user:1/hunter2@localhost',
  'postgres://user:hunter2#@localhost/db',
  'postgres://user:1/hunter2@localhost/db',
  'postgres://user:1?hunter2@localhost/db',
  'postgres://user:hunter2@localhost:port/db',
])('%s is refused without being repeated', (url) => {
  const open = () => (url.startsWith('redis') ? connectRedis(url, 1000) : new ServerConnections(url, 1, 1000));
  expect(open).toThrow(/^the \w+ URL is malformed; percent-encode any of \/ \? # @ % in its password$/);
});

test.each(['postgres://u:p@/db?host=/run/postgresql', 'postgres://localhost/db?user=me@example.test'])(
  '%s is well formed',
  (url) => expect(new ServerConnections(url, 1, 1000).close()).resolves.toBeUndefined(),
);

test('a password with a space is hidden too', () => {
  expect(hideSecrets("argument 'redis://:a hunter2@host' is invalid")).toBe("argument 'redis://***@host' is invalid");
});

test('a password in --notify-url stops the start', () => {
  const flags = { admin: true, allowUnauthenticated: true, notifyUrl: 'https://me:hunter2@localhost' };
  expect(() => serveSettings(flags, { TOLLGATE_NOTIFY_SECRET: 'whsec_abcd' })).toThrow(/^--notify-url takes no user/);
});

test('a Sentinel that refuses the password stops the start, and the password is not shown', async () => {
  const sentinel = await startRedis({ args: ['--sentinel'], config: ['requirepass right'] });
  onTestFinished(sentinel.kill);
  const redisUrl = `redis+sentinel://:hunter2@127.0.0.1:${sentinel.port}/main?sentinel_password=hunter2`;
  const stores = await freshStores({ redisUrl });
  const refusal = await startTollgate({ policy: 'policies/fitness', stores }).catch((error) => error.message);
  expect(refusal).toMatch(/cannot use Redis: .*WRONGPASS/);
  expect(refusal).not.toContain('hunter2');
});

test("a process prints none of its secrets, and a caller's text stays text", async () => {
  const redis = await startRedis({ args: ['--requirepass', 'hunter2'] });
  onTestFinished(redis.kill);
  const { databaseUrl } = await freshStores();
  const nobody = `http://127.0.0.1:${await freePort()}`;
  const env = {
    TOLLGATE_DATABASE_URL: databaseUrl.replace('@', ':hunter2@'),
    TOLLGATE_REDIS_URL: `redis://:hunter2@127.0.0.1:${redis.port}`,
    TOLLGATE_DECISION_TOKEN: 'hunter2-decision',
    TOLLGATE_ADMIN_TOKEN: 'hunter2-admin-token',
    TOLLGATE_NOTIFY_URL: `${nobody}/hunter2`,
    TOLLGATE_NOTIFY_SECRET: 'whsec_hunter2A',
    TOLLGATE_STRIPE_API_URL: nobody,
    TOLLGATE_STRIPE_SECRET_KEY: 'sk_test_hunter2',
    TOLLGATE_STRIPE_WEBHOOK_SECRET: 'whsec_hunter2B',
  };
  const args = ['--admin', '--log-level', 'trace', '--decision-log', 'all'];
  const { call, stop, stdout, stderr } = await startSidecar({ policies: 'policies/fitness', args, env });
  onTestFinished(async () => void (await stop()));

  const request = { principal: { id: TEXT }, action: 'weight.create' };
  const refusal = await call('decide', request, 'hunter2-wrong').catch(({ message }) => message);
  await call('decide', { ...request, context: { [TEXT]: TEXT } }, env.TOLLGATE_DECISION_TOKEN);
  await call('request_tenant', { name: 'Club', requested_by: TEXT });
  const { secret } = await call('create_token', { name: 'reader', scope: 'read_only' });
  expect(await call('list_tenant_requests', {}, secret)).toMatchObject({ requests: [{ requested_by: TEXT }] });
  await call('create_subscription', { holder: 'principal:u1', plan: 'premium' });
  await redis.kill();
  await expect.poll(() => stderr.join(), SOON).toMatch(/redis failed/);
  await expect.poll(() => stderr.join(), SOON).toMatch(/not delivered/);
  await stop();

  expect([refusal, ...stdout, ...stderr].filter((line) => line.includes('hunter2') || line.includes(secret))).toEqual(
    [],
  );
  expect(stdout).toEqual([expect.stringMatching(PRINTABLE)]);
  expect(JSON.parse(stdout[0])).toMatchObject({ principal: TEXT, input: { context: { [TEXT]: TEXT } } });
});

test("text stays text in the server's own log", () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  createTelemetry({ logLevel: 'info', decisionLog: 'none' }).log.error({ err: new Error(TEXT) }, 'a call failed');
  const line = String(write.mock.calls[0][0]).trimEnd();
  write.mockRestore();
  expect(line).toMatch(PRINTABLE);
  expect(JSON.parse(line).err.message).toBe(TEXT);
});
