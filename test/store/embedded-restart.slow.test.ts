import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { runTollgate, startSidecar } from '../support/sidecar.js';

const create = { principal: { id: 'u1' }, tenant: '12', action: 'exercises.create', amount: 3, idempotency_key: 'k' };

test('the embedded store starts over an unfinished first start, keeps its data through kill -9, and has one owner', async () => {
  const folder = tempDir('data');
  mkdirSync(join(folder, 'ledger'));
  writeFileSync(join(folder, 'ledger', 'PG_VERSION'), 'half written');
  writeFileSync(join(folder, 'first-start'), '');
  const start = async () => {
    const sidecar = await startSidecar({ policies: 'policies/clubs', args: ['--admin', '--data-dir', folder] });
    onTestFinished(sidecar.kill);
    return sidecar;
  };

  const first = await start();
  await first.call('set_override', { holder: 'tenant:12', feature: 'exercises', limit: 7 });
  await first.call('consume', create);
  await first.call('set_plan_limit', { plan: 'free', feature: 'ai_calls', limit: 3 });
  const second = await runTollgate(['serve', '--policies', 'policies/clubs', '--data-dir', folder]);
  expect(second.status).toBe(1);
  expect(second.stderr).toContain(`cannot open the data folder ${folder}: another tollgate process is using it`);
  await first.kill();

  const again = await start();
  await expect.poll(() => again.stderr.join('\n')).toContain('At runtime   1 edited plan (from the store');
  expect(await again.call('consume', create)).toMatchObject({
    duplicate: true,
    feature_usage: { exercises: { used: 3, limit: 7 } },
  });
  expect(await again.stop()).toBe(0);
});
