import pg from 'pg';
import { onTestFinished } from 'vitest';
import { shardOf } from '../../src/store/ids.js';
import { command } from '../support/servers/redis-topologies.js';

export const policy = `
version: 1
features:
  calls: {type: count, default: 10}
  pool: {type: count, default: 100, pooled: true}
  careful: {type: count, default: 10, on_outage: deny}
  plenty: {type: count, default: unlimited}
plans: {free: {}}
default_plan: free
actions:
  calls: {open_to: everyone, uses: [calls]}
  pool: {open_to: everyone, uses: [pool]}
  careful: {open_to: everyone, uses: [careful]}
  plenty: {open_to: everyone, uses: [plenty]}
`;

export const ask = (more = {}) => ({ tenant: 't', action: 'calls', principal: { id: 'u1' }, ...more });

/** How a sidecar sees a counter. */
export async function seenBy({ call }, more = {}) {
  const request = ask(more);
  const { degraded, feature_usage } = await call('decide', request);
  const { used, held } = feature_usage[request.action];
  return { used, held, degraded };
}

export const sure = (used: number, held = 0) => ({ used, held, degraded: false });

/** The ledger's total of a tenant's feature, and the sum of its lines. */
export async function inLedger({ sql }, tenant = 't', feature = 'calls') {
  const [row] = await sql(
    `select
      (select coalesce(sum(used), 0)::int from tollgate.usage_totals where holder = $1 and feature = $2 and member is null) as total,
      (select coalesce(sum(amount), 0)::int from tollgate.usage_events where holder = $1 and feature = $2) as lines`,
    [`tenant:${tenant}`, feature],
  );
  return row;
}

export async function ownServer(start) {
  const server = await start();
  onTestFinished(server.kill);
  return server;
}

/** Runs a statement in a transaction that stays open. Returns the function that commits it. */
export async function holdOpen(databaseUrl: string, statement: string) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`begin; ${statement}`);
  return () => client.query('commit');
}

/** Stands in for a sidecar that has the turn at tenant `t`'s stream and hangs. Returns the function that ends the turn. */
export async function takeTurn({ redisUrl, redisPrefix }) {
  const key = `${redisPrefix}:{${shardOf('tenant:t')}}:turn`;
  await command({ url: redisUrl }, 'set', key, 'another');
  return () => command({ url: redisUrl }, 'del', key);
}

export const WAITING = `select count(*)::int from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
