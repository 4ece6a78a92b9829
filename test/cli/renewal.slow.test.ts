import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';

const file = (name: string) => join('test/api/certificates', name);

test("the listeners' certificate rotates in its files, and half a rotation changes nothing", async () => {
  const dir = tempDir('pem');
  const [cert, key] = [join(dir, 'cert'), join(dir, 'key')];
  copyFileSync(file('server.crt'), cert);
  copyFileSync(file('server.key'), key);
  const args = [...storeArgs(await freshStores()), '--tls-cert', cert, '--tls-key', key];
  const { grpcAddress, httpUrl, stop, stderr } = await startSidecar({ policies: 'policies/fitness', args });
  onTestFinished(async () => void (await stop()));
  const nameAt = async (address: string) => {
    const socket = connect({
      host: '127.0.0.1',
      port: Number(address.match(/:(\d+)/)?.[1]),
      rejectUnauthorized: false,
    });
    await once(socket, 'secureConnect');
    const { subject } = socket.getPeerCertificate();
    socket.destroy();
    return subject.CN;
  };
  const names = () => Promise.all([grpcAddress, httpUrl].map(nameAt));

  copyFileSync(file('name-only.crt'), cert);
  expect(await names()).toEqual(['server', 'server']);
  copyFileSync(file('name-only.key'), key);
  expect(await names()).toEqual(['name-only', 'name-only']);
  await expect.poll(() => stderr.join()).toContain('--tls-key is not the key of --tls-cert');
});
