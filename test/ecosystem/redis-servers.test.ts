import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { documentedAcl, expectTrafficAllowed } from '../store/access-support.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { run } from '../support/programs/program.js';
import { startRedis } from '../support/servers/redis.js';
import { command } from '../support/servers/redis-topologies.js';
import { freshStores, startTollgate } from '../support/tollgate.js';

const micromamba = { path: 'micromamba' };
const hasMicromamba = await run(micromamba, ['--version']).then(Boolean, () => false);

const start = async (options) => startTollgate({ policy: 'policies/fitness', stores: await freshStores(options) });

async function startFromCondaForge(name: string, version = '') {
  const dir = join(tempDir('conda'), name);
  await run(micromamba, ['create', '-y', '-q', '-p', dir, '-c', 'conda-forge', `${name}${version}`]);
  const server = await startRedis({ program: { path: join(dir, 'bin', name) } });
  onTestFinished(server.kill);
  return server;
}

test.runIf(hasMicromamba).each([
  ['valkey-server', ''],
  ['redis-server', '=6.2'],
])("%s%s works under the manual's ACL, and not with less", async (name, version) => {
  const server = await startFromCondaForge(name, version);
  const redisUrl = server.url.replace('//', '//tollgate:hunter2@');
  await command(server, 'acl', 'setuser', 'tollgate', 'resetchannels', ...documentedAcl('tollgate'));
  await expectTrafficAllowed(redisUrl, [server]);

  await command(server, 'acl', 'setuser', 'tollgate', '-xadd');
  await expect(start({ redisUrl, redisPrefix: 'tollgate' })).rejects.toThrow('may not run XADD');
  await expect(start({ redisUrl, redisPrefix: 'other' })).rejects.toThrow(/NOPERM.*~other:\*/);
});
