// A container's first process is spared the signals that it does not handle. A PID namespace shows that.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { killAtExit } from '../support/cleanup/at-exit.js';
import { freshStores, storeArgs } from '../support/tollgate.js';

const AS_FIRST_PROCESS = ['--map-root-user', '--pid', '--kill-child'];

function startAsFirstProcess(...args: string[]) {
  const unshare = spawn('unshare', [...AS_FIRST_PROCESS, process.execPath, 'bin/tollgate.js', ...args]);
  killAtExit(unshare);
  onTestFinished(() => void unshare.kill('SIGKILL'));
  let stderr = '';
  unshare.stderr.on('data', (chunk) => (stderr += chunk));
  return {
    stderr: () => stderr,
    async terminate() {
      const [pid] = readFileSync(`/proc/${unshare.pid}/task/${unshare.pid}/children`, 'utf8').match(/\d+/) ?? [];
      process.kill(Number(pid), 'SIGTERM');
      return (await once(unshare, 'close'))[0];
    },
  };
}

describe.runIf(spawnSync('unshare', [...AS_FIRST_PROCESS, 'true']).status === 0)('as process 1', () => {
  test('serve shuts down cleanly at SIGTERM', async () => {
    const listeners = ['--grpc', '127.0.0.1:0', '--http', '127.0.0.1:0'];
    const stores = storeArgs(await freshStores());
    const { stderr, terminate } = startAsFirstProcess('serve', '--policies', 'policies/clubs', ...listeners, ...stores);
    await expect.poll(stderr, { timeout: 60_000 }).toContain('Tollgate is serving');
    expect(await terminate()).toBe(0);
    expect(stderr()).toContain('shutting down');
  });

  test('a migration that waits for its database ends at SIGTERM', async () => {
    const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    const { port } = silent.address() as AddressInfo;
    const { terminate } = startAsFirstProcess('migrate', '--database-url', `postgres://u1@127.0.0.1:${port}/db`);
    await once(silent, 'connection');
    expect(await terminate()).toBe(143);
  });
});
