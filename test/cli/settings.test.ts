import { afterEach, describe, expect, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import type { ServeFlags } from '../../src/cli/serve-flags.js';
import { serveSettings } from '../../src/cli/serve-settings.js';

const STORES = '--database-url postgres://127.0.0.1:1/db --redis-url redis://127.0.0.1:1';
const PEM = 'test/api/certificates';
const TLS = `--tls-cert ${PEM}/server.crt --tls-key ${PEM}/server.key`;
const NOTIFY = '--notify-url http://127.0.0.1:1/hook';

afterEach(() => vi.unstubAllEnvs());

/** Reads a command line as `serve` does, but starts nothing. */
function read(line: string, env: Record<string, string> = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const program = createProgram();
  const serve = program.commands.find((command) => command.name() === 'serve');
  serve
    ?.exitOverride()
    .configureOutput({ outputError() {} })
    .action(() => {});
  program.parse(`serve --policies p ${line}`.trim().split(' '), { from: 'user' });
  const flags = serve?.opts() as ServeFlags;
  return { flags, ...serveSettings(flags, process.env) };
}

test('by default it is embedded, on loopback, without admin', () => {
  expect(read('')).toMatchObject({
    flags: { grpc: { host: '127.0.0.1', port: 7410 }, http: { host: '127.0.0.1', port: 7411 } },
    stores: { kind: 'embedded', dataDir: '.tollgate' },
    admin: undefined,
  });
});

test('a flag beats its variable, and an empty variable is unset', () => {
  const env = { TOLLGATE_KEY_TTL: '5', TOLLGATE_REDIS_TIMEOUT: '6', TOLLGATE_DURABILITY: '' };
  expect(read(`${STORES} --key-ttl 7 --database-timeout 8`, env).stores).toMatchObject({
    keyTtlSeconds: 7,
    redisTimeoutMs: 6,
    databaseTimeoutMs: 8,
    durability: 'async',
  });
});

test.each([
  ['true', true],
  ['1', true],
  ['FALSE', false],
  ['0', false],
  ['', false],
])('a switch whose variable is "%s" is %s', (value, isOn) => {
  const { flags } = read('', { TOLLGATE_ADMIN: value, TOLLGATE_NO_MIGRATE: value });
  expect([Boolean(flags.admin), flags.migrate]).toEqual([isOn, !isOn]);
});

test('the embedded mode makes up an admin token when none is set', () => {
  expect(read('--admin').admin).toMatchObject({ isMadeUp: true, token: expect.stringMatching(/^\S{32}$/) });
  expect(read('--admin', { TOLLGATE_ADMIN_TOKEN: 'mine\n' }).admin).toMatchObject({ isMadeUp: false, token: 'mine' });
});

describe('an address that other machines can reach', () => {
  test.each(['--grpc 0.0.0.0:1', '--http [::]:1', '--http 127.0.0.1.example.test:1', `--grpc 0.0.0.0:1 ${TLS}`])(
    'is refused: %s',
    (line) => expect(() => read(line, { TOLLGATE_ALLOW_UNAUTHENTICATED: 'false' })).toThrow('other machines can reach'),
  );

  test.each([
    ['', { TOLLGATE_DECISION_TOKEN: 'token' }],
    ['--allow-unauthenticated', {}],
    [`${TLS} --tls-client-ca ${PEM}/client.crt`, {}],
  ])('is accepted with %s %j', (line, env) => {
    expect(() => read(`--grpc 0.0.0.0:1 ${line}`, env)).not.toThrow();
  });

  test.each(['localhost:1', '127.0.0.2:1', '[::1]:1', 'unix:grpc.sock'])('is not %s', (address) => {
    expect(() => read(`--grpc ${address}`)).not.toThrow();
  });
});

test.each([
  ['--grpc 7410', {}, 'Write HOST:PORT or unix:PATH'],
  ['--http localhost:65536', {}, 'Write HOST:PORT or unix:PATH'],
  [`--grpc unix:${'a'.repeat(104)}`, {}, 'at most 103 bytes'],
  ['', { TOLLGATE_CACHE_SIZE: '1e3' }, 'TOLLGATE_CACHE_SIZE'],
  ['', { TOLLGATE_ADMIN: 'no' }, 'TOLLGATE_ADMIN must be true, false, 1 or 0'],
  ['', { TOLLGATE_DECISION_TOKEN: ' ' }, 'TOLLGATE_DECISION_TOKEN must be'],
  ['--redis-url redis://127.0.0.1:1', {}, 'go together'],
  [`${STORES} --admin`, {}, 'needs TOLLGATE_ADMIN_TOKEN'],
  [`${STORES} --admin`, { TOLLGATE_ADMIN_TOKEN: 'short' }, 'at least 16 characters'],
  [`--admin ${NOTIFY}`, {}, 'go together'],
  [NOTIFY, { TOLLGATE_NOTIFY_SECRET: 'whsec_c2VjcmV0' }, 'needs --admin'],
  [`--admin ${NOTIFY}`, { TOLLGATE_NOTIFY_SECRET: 'secret' }, 'whsec_ followed by base64'],
  ['--admin --notify-url hook', { TOLLGATE_NOTIFY_SECRET: 'whsec_c2VjcmV0' }, 'http or https URL'],
  [`--tls-client-ca ${PEM}/client.crt`, {}, 'needs both --tls-cert and --tls-key'],
  [`${TLS} --tls-key ${PEM}/client.key`, {}, 'is not the key of --tls-cert'],
  [`${TLS} --tls-client-ca ${PEM}/client.key`, {}, 'is not a certificate'],
  [`${TLS} --tls-client-ca ${PEM}/none`, {}, 'cannot be read (ENOENT)'],
])('"%s" with %j is refused', (line, env, message) => {
  expect(() => read(line, env)).toThrow(message);
});
