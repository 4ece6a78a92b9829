import { randomUUID } from 'node:crypto';
import { expect, inject, test } from 'vitest';
import { query, startTollgate, testClock } from '../support/tollgate.js';

const policy = 'examples/notes/policy';
const clock = testClock();
const CHECK = { tenant: 'demo', action: 'notes.summarise', principal: { id: 'u1', roles: ['editor'] } };

type Tollgate = Awaited<ReturnType<typeof startTollgate>>;

const consume = ({ call }: Tollgate, key: string) => call('consume', { ...CHECK, idempotency_key: key });
const usedAt = async ({ call }: Tollgate) => (await call('decide', CHECK)).feature_usage.summaries.used;

async function copyDatabase(databaseUrl: string): Promise<string> {
  const [url, name] = [new URL(databaseUrl), `copy_${randomUUID().replaceAll('-', '')}`];
  await query(inject('sharedPostgresUrl'), `create database ${name} template "${url.pathname.slice(1)}"`);
  url.pathname = name;
  return url.href;
}

/** One use is in the backup, and one came after it. */
async function restoredStores() {
  const before = await startTollgate({ policy, clock });
  await consume(before, 'kept');
  await before.close();
  const databaseUrl = await copyDatabase(before.stores.databaseUrl);
  const after = await startTollgate({ policy, clock, stores: before.stores });
  await consume(after, 'lost');
  await after.close();
  return { ...before.stores, databaseUrl };
}

test.each([
  ['an empty Redis', () => ({ redisPrefix: randomUUID() })],
  ['a Redis that is kept', () => ({})],
])('after Postgres is restored, %s agrees with it, and lost usage can be sent again', async (_, redis) => {
  const tollgate = await startTollgate({ policy, clock, stores: { ...(await restoredStores()), ...redis() } });
  expect(await usedAt(tollgate)).toBe(1);
  await consume(tollgate, 'kept');
  expect(await consume(tollgate, 'lost')).toMatchObject({ duplicate: false });
  await tollgate.services.stores.usage.flush();
  await expect.poll(() => usedAt(tollgate), { timeout: 30_000 }).toBe(2);
});
