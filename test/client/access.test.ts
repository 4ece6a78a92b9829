import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { requireToken } from '../../src/api/token.js';
import { CHECK, connect, startRecorder } from './support.js';

const pem = (name: string) => readFileSync(new URL(`../api/certificates/${name}`, import.meta.url));
const SERVER = { cert: pem('server.crt'), key: pem('server.key') };
const CLIENT = { cert: pem('client.crt'), key: pem('client.key') };
const ANSWERED = { allowed: true, degraded: false };
const REFUSED = { code: 'unauthenticated' };

const decide = (address, options) => connect(address, { onUnreachable: 'allow', ...options }).decide(CHECK);

test('a wrong token is an error even where an outage allows', async () => {
  const { address } = await startRecorder({ wrap: (methods) => requireToken(methods, 'right') });
  expect(await decide(address, { token: 'right' })).toMatchObject(ANSWERED);
  await expect(decide(address, { token: 'wrong' })).rejects.toMatchObject(REFUSED);
  await expect(decide(address, {})).rejects.toMatchObject(REFUSED);
});

test('so is a certificate that does not verify, or is missing', async () => {
  const { address } = await startRecorder({ tls: { ...SERVER, clientCa: CLIENT.cert } });
  const tls = { ca: SERVER.cert, ...CLIENT };
  expect(await decide(address, { tls })).toMatchObject(ANSWERED);
  await expect(decide(address, { tls: CLIENT })).rejects.toMatchObject(REFUSED);
  await expect(decide(address, { tls: { ...tls, servername: 'other' } })).rejects.toMatchObject(REFUSED);
  await expect(decide(address, { tls: { ca: SERVER.cert } })).rejects.toMatchObject(REFUSED);
});
