import DataLoader from 'dataloader';
import { sql } from 'kysely';
import type { Counter } from '../../quota/demand.js';
import { deltasOf, objection } from '../arithmetic.js';
import { type Address, addressOf, seriesOf, shardOf } from '../ids.js';
import { type Charge, eventOf, type Outcome, type UsageEvent } from '../usage.js';
import { json, type Sql, selectRow, selectRows } from './database.js';
import { CLOCK, Posting, type Total } from './posting.js';

export interface Sum extends Address {
  readonly used: number;
  readonly version: number;
  /** When it was read. */
  readonly clock: number;
}

export interface ChangedTotals {
  readonly totals: Total[];
  readonly isLastPage: boolean;
}

type Charged = Omit<Outcome, 'degraded'> & { readonly totals: Total[] };

const PAGE = 2000;

/** The truth about usage. */
export class Ledger {
  private readonly sums = new DataLoader<Address, Sum>((addresses) => this.selectSums(addresses), {
    cache: false,
    maxBatchSize: 1000,
    batchScheduleFn: setImmediate,
  });

  constructor(private readonly db: Sql) {}

  /** Reads that are asked for together share one query. A counter with no row has used 0 at version 0. */
  read(counters: readonly Counter[]): Promise<Sum[]> {
    return Promise.all(counters.map((counter) => this.sums.load(addressOf(counter))));
  }

  /** Records events that Redis has already admitted. */
  append(events: readonly UsageEvent[]): Promise<Total[]> {
    return this.db.transaction().execute(async (transaction) => {
      const posting = new Posting(transaction);
      await posting.lock(events);
      return posting.post(events, false);
    });
  }

  charge(charge: Charge, held?: readonly number[]): Promise<Charged> {
    return this.db.transaction().execute((transaction) => chargeIn(transaction, charge, held));
  }

  /** For each total, those of the given events that it includes. */
  async included(doubts: readonly { total: Total; ids: readonly string[] }[]): Promise<string[][]> {
    const asked = doubts.map(({ total: { feature, version }, ids }, i) => ({ i, feature, version, ids }));
    const rows = await selectRows<{ ids: string[] }>(
      this.db,
      sql`select array(
          select id from tollgate.usage_events e
          where e.id = any (asked.ids) and e.feature = asked.feature and e.version <= asked.version) as ids
        from jsonb_to_recordset(${json(asked)}) as asked (i integer, feature text, version bigint, ids text[])
        order by asked.i`,
    );
    return rows.map(({ ids }) => ids);
  }

  async clock(): Promise<number> {
    return (await selectRow<{ clock: number }>(this.db, sql`select ${CLOCK} as clock`)).clock;
  }

  /** One page of the totals that changed up to `cutoff`, and of later ones that Redis has had no word of. */
  async changedAfter(after: Pick<Total, 'version' | 'series' | 'period'>, cutoff: number): Promise<ChangedTotals> {
    const totals = await selectRows<Total>(
      this.db,
      sql`select series, period, feature, shard, used, version from tollgate.usage_totals
        where version >= ${after.version} and (version, series, period) > (${after.version}, ${after.series}, ${after.period})
          and (version <= ${cutoff} or bypassed_redis)
        order by version, series, period limit ${PAGE}`,
    );
    return { totals, isLastPage: totals.length < PAGE };
  }

  async firstUse(holder: string, feature: string): Promise<number | undefined> {
    const series = seriesOf({ holder, feature });
    const query = sql`select min(first_used_at) as at from tollgate.usage_totals where series = ${series}`;
    const { at } = await selectRow<{ at: string | null }>(this.db, query);
    return at === null ? undefined : Date.parse(at);
  }

  private selectSums(addresses: readonly Address[]): Promise<Sum[]> {
    const asked = addresses.map((address, i) => ({ ...address, i }));
    return selectRows(
      this.db,
      sql`select series, period, coalesce(used, 0) as used, coalesce(version, 0) as version, ${CLOCK} as clock
        from jsonb_to_recordset(${json(asked)}) as asked (i integer, series text, period text)
        left join tollgate.usage_totals using (series, period)
        order by asked.i`,
    );
  }
}

/** Tests the ceilings and records the event, with no help from Redis. */
export async function chargeIn(transaction: Sql, charge: Charge, held: readonly number[] = []): Promise<Charged> {
  const event = eventOf(charge, shardOf(charge.root));
  const posting = new Posting(transaction);
  await posting.lock([event]);
  const read = () => charge.meters.map(({ counter }, i) => ({ used: posting.used(counter), held: held[i] ?? 0 }));

  const before = read();
  const seen = await selectRows(transaction, sql`select id from tollgate.usage_events where id = ${event.id}`);
  const status = seen.length > 0 ? 'duplicate' : objection(charge, before);
  if (status) return { status, before, after: before, totals: [] };
  const totals = await posting.post([{ ...event, deltas: deltasOf(charge, before) }], true);
  return { status: 'done', before, after: read(), totals };
}
