import { expect, onTestFinished, test } from 'vitest';
import { ServerConnections } from '../../src/store/postgres/server-connections.js';
import { freshDatabase } from '../support/database.js';
import { startPgBouncer } from '../support/servers/pgbouncer.js';
import { query } from '../support/tollgate.js';
import { expectNoAbandonedBackends } from './access-support.js';

test('a statement that times out gives up its backend', async () => {
  await expectNoAbandonedBackends(await freshDatabase());
});

test('it does so behind PgBouncer too', async () => {
  const url = await freshDatabase();
  const bouncer = await startPgBouncer(url);
  onTestFinished(bouncer.kill);
  await expectNoAbandonedBackends(bouncer.url, url);
});

test('a commit that times out may still end, and keeps its place in the pool until then', async () => {
  const url = await freshDatabase();
  await query(
    url,
    `create table slow (id int);
     create function nap() returns trigger language plpgsql as
       'begin perform pg_sleep(0.5); return null; end';
     create constraint trigger nap after insert on slow initially deferred for each row execute function nap()`,
  );
  const connections = new ServerConnections(url, 1, 20_000);
  onTestFinished(() => connections.close());
  const opener = await connections.connect(20_000);
  await opener.query('start transaction; insert into slow values (1)', []);
  opener.release();

  const hasty = await connections.connect(50);
  await expect(hasty.query('commit', [])).rejects.toMatchObject({ outcomeUnknown: true });
  hasty.release();
  const next = await connections.connect(20_000);
  expect(await next.query('select id from slow', []).finally(next.release)).toMatchObject({ rows: [{ id: 1 }] });
});
