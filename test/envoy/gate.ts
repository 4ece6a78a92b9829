import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, type JWTHeaderParameters, type KeyInput, SignJWT } from 'jose';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { startServer } from '../../src/api/server.js';
import { envoySettings } from '../../src/cli/envoy-settings.js';
import { openRuntime } from '../../src/cli/runtime.js';
import type { SharedOptions } from '../../src/store/open.js';
import { Telemetry } from '../../src/telemetry/telemetry.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { freshDatabase } from '../support/database.js';
import { freshStores, policyOf, testClock } from '../support/tollgate.js';
import { connectEnvoy } from './envoy-client.js';

export const SECRET = 'a-secret-for-tests-of-32-bytes-or-more';
export const ISSUER = 'https://issuer.test';
export const AUDIENCE = 'notes';

export const POLICY = `
version: 1
actions:
  home.read: {open_to: everyone}
  notes.read: {}
  notes.create: {uses: [notes]}
  notes.summarise: {uses: {ai_calls: 2}}
  notes.translate: {uses: [translations]}
  notes.export: {uses: [exports]}
  notes.print: {uses: [pages]}
  profile.read: {open_to: signed_in}
roles:
  member: {grants: [notes.*]}
platform_roles:
  staff: {grants: [notes.*], bypass: [quota]}
rules:
  - name: own-profile
    actions: [profile.read]
    allow_if: >-
      context.params.user == principal.id && principal.attrs.iss == "${ISSUER}"
      && context.method == "GET" && context.path == "/users/" + principal.id
features:
  notes: {type: count, default: 2, http_status: 402}
  ai_calls: {type: count, reset: daily, default: 20, on_outage: deny}
  translations: {type: count, reset: daily, default: 1}
  exports: {type: boolean}
  pages: {type: count, default: 0}
plans: {free: {}}
default_plan: free
rollout:
  features: {translations: log, pages: "off"}
routes:
  GET /: home.read
  GET /users/{user}: profile.read
  GET /notes/{id}: notes.read
  GET /notes/export: notes.export
  POST /notes: notes.create
  POST /notes/{id}/summary: notes.summarise
  POST /notes/{id}/translation: notes.translate
  POST /notes/{id}/print: notes.print
`;

export function sign(claims = {}, key: KeyInput = Buffer.from(SECRET), header: JWTHeaderParameters = { alg: 'HS256' }) {
  const usual = { iss: ISSUER, aud: AUDIENCE, exp: 2 ** 32, sub: 'u1', tenant: 't1', roles: ['member'] };
  return new SignJWT({ ...usual, ...claims }).setProtectedHeader(header).sign(key);
}

export async function newKey(kid?: string, alg = 'ES256') {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  const jwk = { ...(await exportJWK(publicKey)), kid };
  return { jwk, publicKey, sign: (claims = {}) => sign(claims, privateKey, { alg, kid }) };
}

/** An issuer's JWKS on loopback. */
export async function serveJwks(...keys: object[]) {
  const issuer = { keys, url: '', fetches: 0, state: 'up' as 'up' | 'failing' | 'silent' };
  const server = createServer((_, response) => {
    issuer.fetches++;
    if (issuer.state === 'silent') return;
    response.writeHead(issuer.state === 'up' ? 200 : 500).end(JSON.stringify({ keys: issuer.keys }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  issuer.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/jwks.json`;
  return issuer;
}

let databaseUrl: string | undefined;

/** With `--envoy` in this process. Gates share a database, so a test that counts uses tenants of its own. */
export async function startGate(options: { jwks?: string; claims?: string[]; stores?: Partial<SharedOptions> } = {}) {
  databaseUrl ??= await freshDatabase();
  const stores = await freshStores({ databaseUrl, ...options.stores });
  const logs: string[] = [];
  const decisionLogFile = join(tempDir('log'), 'decisions.jsonl');
  const telemetry = new Telemetry(pino({}, { write: (line) => void logs.push(line) }), {
    decisionLog: 'all',
    decisionLogFile,
  });
  const { jwks: jwtJwks, claims: jwtClaim } = options;
  const flags = { envoy: true, jwtJwks, jwtIssuer: ISSUER, jwtAudience: ['other', AUDIENCE], jwtClaim };
  const envoy = envoySettings(flags, jwtJwks ? undefined : SECRET);
  const clock = testClock('2026-01-01T23:00:00Z');
  const { methods, services, close } = await openRuntime({ policy: policyOf(POLICY), telemetry, stores, clock, envoy });
  const anyPort = { host: '127.0.0.1', port: 0 };
  const server = await startServer({ methods, grpc: anyPort, http: anyPort, maxInFlight: 1000, observer: telemetry });
  onTestFinished(async () => {
    await server.close(0);
    await close();
    await telemetry.close();
  });
  const address = formatAddress(server.grpc);
  return { ...connectEnvoy(address), address, services, stores, clock, telemetry, logs, decisionLogFile };
}
