import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { credentials } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import type { ApiServer } from '../../src/api/server.js';
import { connectGrpc } from '../support/grpc-client.js';
import { startSmallServer } from './small-server.js';

const pem = (name: string) => readFileSync(new URL(`certificates/${name}`, import.meta.url));
const SERVER = { cert: pem('server.crt'), key: pem('server.key') };
const CLIENT = { cert: pem('client.crt'), key: pem('client.key') };

/** Whether gRPC and HTTP answer a caller with this certificate. */
async function answers(server: ApiServer, identity?: typeof CLIENT): Promise<boolean[]> {
  const [grpcPort, port] = [server.grpc, server.http].map((address) => ('port' in address ? address.port : 0));
  const tls = credentials.createSsl(SERVER.cert, identity?.key, identity?.cert);
  const client = connectGrpc(`localhost:${grpcPort}`, { tls });
  const request = get({ host: '127.0.0.1', port, path: '/healthz', ca: SERVER.cert, agent: false, ...identity });
  const results = await Promise.allSettled([client.call('decide'), once(request, 'response')]);
  client.close();
  return results.map(({ status }) => status === 'fulfilled');
}

test('with TLS, both listeners answer anybody, but not in plain text', async () => {
  const { server, grpc, http } = await startSmallServer({ tls: SERVER });
  expect(await answers(server)).toEqual([true, true]);
  await expect(grpc.call('decide')).rejects.toMatchObject({ code: 'unavailable' });
  await expect(http.call('decide')).rejects.toThrow();
});

test('with mutual TLS, they answer only those whom the authority signed', async () => {
  const { server } = await startSmallServer({ tls: { ...SERVER, clientCa: CLIENT.cert } });
  expect(await answers(server)).toEqual([false, false]);
  expect(await answers(server, SERVER)).toEqual([false, false]);
  expect(await answers(server, CLIENT)).toEqual([true, true]);
});
