import { inject } from 'vitest';
import { createDatabase } from './servers/postgres.js';
import { query } from './tollgate.js';

const nameOf = (url: string) => new URL(url).pathname.slice(1);
const onServer = (text: string) => query(inject('sharedPostgresUrl'), text);

/** An outage of one database on the shared Postgres. Returns the function that ends it. */
export async function cutOff(url: string): Promise<() => Promise<unknown>> {
  await onServer(`alter database ${nameOf(url)} allow_connections false`);
  const end = `select pg_terminate_backend(pid, 10000) from pg_stat_activity where datname = '${nameOf(url)}'`;
  while ((await onServer(end)).length > 0);
  return () => onServer(`alter database ${nameOf(url)} allow_connections true`);
}

/** Returns the URL of a copy. */
export async function copyOf(url: string): Promise<string> {
  const reconnect = await cutOff(url);
  return createDatabase(inject('sharedPostgresUrl'), nameOf(url)).finally(reconnect);
}

/** From now on `url` leads to the copy, as after a failover. */
export async function failOver(url: string, copyUrl: string): Promise<void> {
  await Promise.all([cutOff(url), cutOff(copyUrl)]);
  await onServer(`alter database ${nameOf(url)} rename to ${nameOf(copyUrl)}_old`);
  await onServer(`alter database ${nameOf(copyUrl)} rename to ${nameOf(url)}`);
  await onServer(`alter database ${nameOf(url)} allow_connections true`);
}
