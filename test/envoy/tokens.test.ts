import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { exportSPKI, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { askerOf } from '../../src/api/envoy/claims.js';
import { envoySettings } from '../../src/cli/envoy-settings.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { AUDIENCE, ISSUER, newKey, SECRET, serveJwks, sign, startGate } from './gate.js';

const MINUTE = 60_000;
const ALLOWED = { status: 200 };
const INVALID = {
  status: 401,
  reason: 'invalid_token',
  headers: { 'www-authenticate': 'Bearer error="invalid_token"' },
};
const UNAVAILABLE = { status: 503, reason: 'keys_unavailable' };

test('a bad token is refused, even where no token is needed', async () => {
  const { check, clock } = await startGate();
  const now = clock() / 1000;
  const claims = [
    ...[{ exp: now - 6 }, { exp: undefined }, { nbf: now + 60 }, { iss: 'x' }, { iss: undefined }, { aud: 'x' }],
    ...[{ aud: undefined }, { sub: undefined }, { sub: '' }, { sub: 'a\0' }, { tenant: ['t1'] }, { roles: [{}] }],
  ];
  for (const each of claims)
    expect(await check('GET /', await sign(each)), Object.keys(each)[0]).toMatchObject(INVALID);
  const unsigned = new UnsecuredJWT({ iss: ISSUER, aud: AUDIENCE, exp: now + 60, sub: 'u1' }).encode();
  for (const token of ['a.b.c', unsigned, await sign({}, Buffer.from(`${SECRET}!`)), await (await newKey()).sign()])
    expect(await check('GET /', token)).toMatchObject(INVALID);
  expect(await check('GET /', await sign({ exp: now + 1, aud: ['x', AUDIENCE] }))).toMatchObject(ALLOWED);
});

test('keys are cached, follow a rotation, and outlast an outage for an hour', async () => {
  const [old, next, unknown] = await Promise.all([newKey('old'), newKey('next', 'EdDSA'), newKey('unknown')]);
  const issuer = await serveJwks(old.jwk);
  const gate = await startGate({ jwks: issuer.url });
  const checkWith = async (key: typeof old) => gate.check('GET /notes/1', await key.sign());
  expect([await checkWith(old), await checkWith(old), issuer.fetches]).toMatchObject([ALLOWED, ALLOWED, 1]);

  issuer.keys = [old.jwk, next.jwk];
  expect(await checkWith(next)).toMatchObject(ALLOWED);
  expect([await checkWith(unknown), await checkWith(unknown), issuer.fetches]).toMatchObject([INVALID, INVALID, 2]);

  issuer.keys = [next.jwk];
  gate.clock.advance(5 * MINUTE);
  await expect.poll(() => checkWith(old), { timeout: 30_000 }).toMatchObject(INVALID);

  issuer.state = 'failing';
  gate.clock.advance(59 * MINUTE);
  expect([await checkWith(next), await checkWith(unknown)]).toMatchObject([ALLOWED, UNAVAILABLE]);
  gate.clock.advance(MINUTE);
  expect([await checkWith(next), await gate.check('GET /')]).toMatchObject([UNAVAILABLE, ALLOWED]);
  expect(gate.logs.join()).toContain('the JWKS cannot be loaded');

  issuer.state = 'up';
  gate.clock.advance(MINUTE);
  expect(await checkWith(next)).toMatchObject(ALLOWED);
});

test('an issuer that never answers holds up neither the start nor a check', async () => {
  const key = await newKey('k');
  const issuer = Object.assign(await serveJwks(key.jwk), { state: 'silent' });
  const { check } = await startGate({ jwks: issuer.url });
  expect(await check('GET /', await key.sign())).toMatchObject(UNAVAILABLE);
});

test('a file of keys is followed too, and a public key is never a secret', async () => {
  const [first, second, third] = await Promise.all([newKey(undefined, 'RS256'), newKey(), newKey()]);
  const jwks = join(tempDir('jwks'), 'jwks.json');
  writeFileSync(jwks, JSON.stringify({ keys: [first.jwk, second.jwk] }));
  const { check } = await startGate({ jwks });
  expect(await check('GET /', await first.sign())).toMatchObject(ALLOWED);
  for (const secret of [await exportSPKI(first.publicKey), JSON.stringify(first.jwk)])
    expect(await check('GET /', await sign({}, Buffer.from(secret)))).toMatchObject(INVALID);

  writeFileSync(jwks, JSON.stringify({ keys: [second.jwk, third.jwk] }));
  expect(await check('GET /', await third.sign())).toMatchObject(ALLOWED);
  expect(await check('GET /', await third.sign({ iss: 'x' }))).toMatchObject(INVALID);
  expect(await check('GET /', await first.sign())).toMatchObject(INVALID);

  writeFileSync(jwks, JSON.stringify({ keys: [{ ...second.jwk, d: 'private' }] }));
  await expect(startGate({ jwks })).rejects.toThrow(/^--jwt-jwks .* it must hold public keys only$/);
});

const FLAGS = { envoy: true, jwtIssuer: ISSUER, jwtAudience: [AUDIENCE] };

test('claims are mapped by path, and give platform roles only when asked to', () => {
  const claims = {
    ...{ sub: 'u1', uid: 7, roles: 'Team admin', platform_roles: ['staff'], scope: 'a b', account_state: 'active' },
    ...{ realm: { roles: ['member'] }, 'https://example.com/app': { 'org.id': 't9' } },
  };
  const mapped = (...jwtClaim: string[]) => {
    const settings = envoySettings({ ...FLAGS, jwtClaim }, SECRET);
    return settings && askerOf(claims, settings.claims);
  };
  expect(mapped()).toEqual({
    principal: { id: 'u1', accountState: 'active', roles: ['Team admin'], platformRoles: [], attrs: claims },
  });
  expect(
    mapped('id=uid', 'roles=realm.roles', 'tenant=https://example.com/app.org.id', 'platform_roles=platform_roles'),
  ).toMatchObject({ principal: { id: '7', roles: ['member'], platformRoles: ['staff'] }, tenant: 't9' });
  expect(mapped('roles=scope', 'tenant=realm.toString')).toMatchObject({
    principal: { roles: ['a', 'b'] },
    tenant: undefined,
  });
});

test.each([
  [{}, undefined, 'exactly one of --jwt-jwks and TOLLGATE_JWT_SECRET'],
  [{ jwtJwks: 'keys.json' }, SECRET, 'exactly one of'],
  [{}, 'short', 'at least 32 bytes'],
  [{}, `-----BEGIN PUBLIC KEY-----${SECRET}`, 'not a PEM key'],
  [{ jwtIssuer: undefined }, SECRET, 'needs --jwt-issuer'],
  [{ jwtAudience: [''] }, SECRET, 'needs --jwt-audience'],
  [{ jwtJwks: 'ftp://localhost/keys' }, undefined, 'an http or https URL'],
  [{ jwtJwks: 'https://u1:word@localhost/keys' }, undefined, 'no user or password'],
  [{ jwtClaim: ['role=groups'] }, SECRET, 'must be FIELD=PATH'],
  [{ jwtClaim: ['id=a', 'id=b'] }, SECRET, 'maps id twice'],
  [{ envoy: false }, undefined, 'need --envoy'],
])('settings with %j stop the start', (flags, secret, message) => {
  expect(() => envoySettings({ ...FLAGS, ...flags }, secret)).toThrow(message);
});
