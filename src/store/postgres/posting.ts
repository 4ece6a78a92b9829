import { sql } from 'kysely';
import { compareText } from '../../policy/names.js';
import type { Counter } from '../../quota/demand.js';
import { type Address, addressKey, digest, seriesOf } from '../ids.js';
import type { Alert, UsageEvent } from '../usage.js';
import { json, type Sql, selectRows } from './database.js';
import { enqueue, type NewNotification } from './outbox.js';

/** The database's clock in microseconds. */
export const CLOCK = sql`(extract(epoch from clock_timestamp()) * 1000000)::bigint`;

export interface Total extends Address {
  readonly feature: string;
  readonly shard: number;
  readonly used: number;
  readonly version: number;
  /** Its version before the posting that reports it. */
  readonly since?: number;
  /** Events that it is known to include. */
  readonly settled?: readonly string[];
}

interface OpenTotal extends Total {
  used: number;
  alerted: number;
  readonly clock: number;
  readonly settled: string[];
  firstUsedAt?: number;
}

type Draft = Omit<UsageEvent, 'deltas'>;

const lineKey = (id: string, feature: string) => `${id} ${feature}`;

/** Adds events to the ledger within one transaction, which first locks every total that they touch. */
export class Posting {
  private readonly addresses = new Map<Counter, string>();
  private readonly totals = new Map<string, OpenTotal>();
  private readonly changed = new Map<OpenTotal, Counter>();
  private readonly notifications: NewNotification[] = [];

  constructor(private readonly db: Sql) {}

  async lock(events: readonly Draft[]): Promise<void> {
    const wanted = new Map<string, object>();
    for (const { entries, shard } of events) {
      for (const { counter } of entries) {
        const { holder, feature, member, period } = counter;
        const series = seriesOf(counter);
        const key = addressKey({ series, period });
        this.addresses.set(counter, key);
        wanted.set(key, { series, period, holder, feature, member, shard });
      }
    }
    // Everyone locks in one order, so nobody deadlocks.
    const rows = [...wanted].sort(([a], [b]) => compareText(a, b)).map(([, row]) => row);
    const locked = await selectRows<OpenTotal>(
      this.db,
      sql`insert into tollgate.usage_totals (series, period, holder, feature, member, shard)
        select * from jsonb_to_recordset(${json(rows)})
          as wanted (series text, period text, holder text, feature text, member text, shard smallint)
        on conflict (series, period) do update set shard = excluded.shard
        returning series, period, feature, shard, used, version, alerted, ${CLOCK} as clock`,
    );
    for (const total of locked) this.totals.set(addressKey(total), Object.assign(total, { settled: [] }));
  }

  used(counter: Counter): number {
    return Math.max(0, this.totalOf(counter).used);
  }

  /** Counts each event that the ledger does not have yet, and returns all the locked totals. */
  async post(events: readonly UsageEvent[], bypassedRedis: boolean): Promise<Total[]> {
    let version = 0;
    for (const total of this.totals.values()) version = Math.max(version, total.clock, total.version + 1);

    const unseen = await this.insert(events, version);
    for (const event of events) this.count(event, unseen);
    await this.saveTotals(version, bypassedRedis);
    await enqueue(this.db, this.notifications);
    return [...this.totals.values()].map((total) => {
      const { series, period, feature, shard, used, settled, version: since } = total;
      return {
        series,
        period,
        feature,
        shard,
        used,
        settled,
        since,
        version: this.changed.has(total) ? version : since,
      };
    });
  }

  private async insert(events: readonly UsageEvent[], version: number): Promise<Set<string>> {
    const lines = events.flatMap(({ id, kind, holder, principal, action, at, entries, deltas }) =>
      entries.flatMap(({ counter: { feature, period, member, holder: owner } }, i) =>
        owner === holder && member === undefined
          ? [{ id, feature, kind, holder, principal, action, amount: deltas[i], period, at: new Date(at) }]
          : [],
      ),
    );
    const inserted = await selectRows<{ id: string; feature: string }>(
      this.db,
      sql`insert into tollgate.usage_events (id, feature, kind, holder, principal, action, amount, period, at, version)
        select *, ${version}::bigint from jsonb_to_recordset(${json(lines)}) as line (
          id text, feature text, kind text, holder text, principal text, action text, amount bigint, period text, at timestamptz)
        on conflict (id, feature) do nothing
        returning id, feature`,
    );
    return new Set(inserted.map(({ id, feature }) => lineKey(id, feature)));
  }

  private count({ id, at, entries, deltas }: UsageEvent, unseen: Set<string>): void {
    for (const [i, { counter, alert }] of entries.entries()) {
      const total = this.totalOf(counter);
      const delta = deltas[i] ?? 0;
      total.settled.push(id);
      if (!unseen.has(lineKey(id, counter.feature))) continue;
      total.used += delta;
      if (delta > 0) total.firstUsedAt = Math.min(total.firstUsedAt ?? at, at);
      if (alert) this.raise(alert, total, counter, at);
      this.changed.set(total, counter);
    }
    // One batch can hold an event twice.
    for (const { counter } of entries) unseen.delete(lineKey(id, counter.feature));
  }

  private raise({ warnAt, limit }: Alert, total: OpenTotal, { holder, feature, period }: Counter, at: number): void {
    const levels = [
      { type: 'usage.near_limit', from: warnAt },
      { type: 'usage.limit_reached', from: limit },
    ];
    for (const { type, from } of levels.slice(total.alerted)) {
      if (total.used < from) return;
      total.alerted++;
      const data = { holder, feature, period, used: total.used, limit };
      this.notifications.push({ id: `ntf_${digest(type, total.series, period)}`, type, holder, data, at });
    }
  }

  /** A deleted holder's name comes back here with new usage, and not with a late copy of an old event. */
  private async saveTotals(version: number, bypassedRedis: boolean): Promise<void> {
    if (this.changed.size === 0) return;
    const rows = [...this.changed].map(([{ series, period, used, alerted, firstUsedAt }, { holder, member }]) => {
      const first = firstUsedAt === undefined ? null : new Date(firstUsedAt);
      return { series, period, holder, member, used, alerted, first };
    });
    await sql`update tollgate.usage_totals t
      set holder = given.holder, member = given.member, used = given.used, alerted = given.alerted,
        first_used_at = least(first_used_at, given.first), version = ${version}, bypassed_redis = ${bypassedRedis}
      from jsonb_to_recordset(${json(rows)}) as given (
        series text, period text, holder text, member text, used bigint, alerted smallint, first timestamptz)
      where t.series = given.series and t.period = given.period`.execute(this.db);
  }

  private totalOf(counter: Counter): OpenTotal {
    const total = this.totals.get(this.addresses.get(counter) ?? '');
    if (!total) throw new Error('a total was not locked');
    return total;
  }
}
