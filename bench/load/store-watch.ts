import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { cpuMicros, familyCpuMicros } from '../harness/process-usage.js';
import { redisCalls } from '../harness/redis-usage.js';
import { connect, type OwnStores } from '../servers/stores.js';

const SAMPLE_MS = 50;

export const WATCH_SETTINGS = ['--shared_preload_libraries=pg_stat_statements'];

export type Watched = Awaited<ReturnType<Awaited<ReturnType<typeof watchStores>>['during']>>;

/** Counts what the stores are asked to do, and what that means for one holder's row. The schema must be there. */
export async function watchStores(stores: OwnStores, holder: string) {
  const [db, redis] = [await connect(stores), new Redis(stores.redisUrl)];
  // Postgres's own statistics know only whole tables. A sequence takes no lock that writers would wait for.
  await db.query(`
    create extension pg_stat_statements;
    create sequence public.row_updates;
    select nextval('public.row_updates');
    create function public.count_update() returns trigger language plpgsql
      as $$ begin perform nextval('public.row_updates'); return null; end $$;
    create trigger count_update after update on tollgate.usage_totals for each row
      when (new.holder = '${holder}' and new.member is null) execute function public.count_update()`);

  let ownQueries = 0;
  async function numbers<Key extends string>(queries: Record<Key, string>): Promise<Record<Key, number>> {
    ownQueries++;
    const columns = Object.entries(queries).map(([name, sql]) => `coalesce((${sql}), 0)::float as "${name}"`);
    return (await db.query(`select ${columns.join(', ')}`)).rows[0];
  }

  async function countsSoFar() {
    const { transactions, statements, ...exact } = await numbers({
      // A backend reports these up to a second late, which evens out under a steady load.
      transactions: 'select xact_commit + xact_rollback from pg_stat_database where datname = current_database()',
      writingTransactions: 'select pg_snapshot_xmax(pg_current_snapshot())::text::bigint',
      statements: 'select sum(calls) from pg_stat_statements',
      rowUpdates: 'select last_value from public.row_updates',
    });
    return {
      ...exact,
      transactions: transactions - ownQueries,
      statements: statements - ownQueries,
      ...(await redisCalls(redis)),
      redisMicros: cpuMicros(stores.redis.pid),
      postgresMicros: familyCpuMicros(stores.postgres.pid),
    };
  }

  async function sample() {
    const at = Date.now();
    const others = `select count(*) from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()`;
    const state = await numbers({
      connections: others,
      waiting: `${others} and wait_event_type = 'Lock'`,
      total: `select sum(used) from tollgate.usage_totals where holder = '${holder}' and member is null`,
    });
    return { at, ...state };
  }

  /** Samples for a while first, so that its own late reports have evened out too. */
  async function during(settleSeconds: number, seconds: number) {
    await samplesFor(settleSeconds);
    const [before, from] = [await countsSoFar(), Date.now()];
    const samples = await samplesFor(seconds);
    const [after, to] = [await countsSoFar(), Date.now()];
    const perSecond = (key: keyof typeof before) => (Math.max(0, after[key] - before[key]) * 1000) / (to - from);
    return { from, to, samples, perSecond };
  }

  async function samplesFor(seconds: number) {
    const samples = [];
    for (const end = Date.now() + seconds * 1000; Date.now() < end; await sleep(SAMPLE_MS))
      samples.push(await sample());
    return samples;
  }
  return { during, end: () => Promise.all([db.end(), redis.quit()]) };
}
