import { get } from 'node:http';
import { expect, test } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { ANY_PORT, heldHandler, startSmallServer } from './small-server.js';

test('the probe listener answers probes under any host name, and no call', async () => {
  const { server } = await startSmallServer({ probes: ANY_PORT });
  const url = `http://${formatAddress(server.probes)}`;
  for (const path of ['/healthz', '/readyz', '/metrics']) {
    const status = new Promise((resolve) =>
      get(url + path, { headers: { host: 'pod.example' } }, (response) => resolve(response.resume().statusCode)),
    );
    expect(await status).toBe(200);
  }
  for (const path of ['/v1/decide', '/v1/admin/create_grant', '/access/v1/evaluation']) {
    const response = await fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{}',
    });
    expect(response.status).toBe(404);
  }
});

test('a server that drains is alive but not ready', async () => {
  const held = heldHandler();
  const { server, grpc } = await startSmallServer({ probes: ANY_PORT, methods: held.methods });
  const statusOf = async (path) => (await fetch(`http://${formatAddress(server.probes)}${path}`)).status;
  const running = grpc.call('decide', {});
  await expect.poll(() => held.waiting.length).toBe(1);

  const closed = server.close(30_000);
  expect([await statusOf('/healthz'), await statusOf('/readyz')]).toEqual([200, 503]);
  held.release();
  expect(await running).toMatchObject({ allowed: true });
  await closed;
  await expect(statusOf('/healthz')).rejects.toThrow('fetch failed');
});
