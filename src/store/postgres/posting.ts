import { sql } from 'kysely';
import { compareText } from '../../policy/names.js';
import type { Alert, CounterId } from '../../quota/counter.js';
import { boundDeltas } from '../arithmetic.js';
import { type Address, digest, locate } from '../ids.js';
import type { UsageEvent } from '../usage.js';
import { json, type Sql, selectRow, timestamp } from './database.js';
import { NEXT_VERSION, STAMP, type Stamp } from './horizon.js';
import { knownLines, NewLines } from './lines.js';
import { enqueue, type NewNotification } from './outbox.js';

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

/** Totals as the ledger had them at one moment. */
export interface Statement extends Stamp {
  readonly totals: readonly Total[];
}

/**
 * Where events come from. A `stream` gives them in the order in which Redis counted them. A sidecar's `copies` may be
 * ahead of others' events, and `direct` ones have never been in Redis.
 */
export type Origin = 'stream' | 'copies' | 'direct';

interface OpenTotal extends Total, CounterId {
  used: number;
  version: number;
  since: number;
  alerted: number;
  readonly settled: string[];
  firstUsedAt: number;
}

/** Adds events to the ledger within one transaction, which first locks every total that they touch. */
export class Posting {
  private readonly totals = new Map<string, OpenTotal>();
  private readonly totalsByEvent = new Map<UsageEvent, OpenTotal[]>();
  private readonly notifications: NewNotification[] = [];
  private readonly lines = new NewLines();
  private stamp: Stamp = { identity: '', horizon: 0 };
  private version = 0;

  constructor(private readonly db: Sql) {}

  async lock(events: readonly UsageEvent[]): Promise<void> {
    for (const event of events) {
      const totals = event.entries.map(({ counter }) => this.open(counter, event));
      this.totalsByEvent.set(event, totals);
    }
    // Everyone locks in one order, so nobody deadlocks.
    const totals = [...this.totals].sort(([a], [b]) => compareText(a, b)).map(([, total]) => total);
    const rows = totals.map(({ series, period, holder, feature, member, shard }) => {
      return { series, period, holder, feature, member, shard };
    });
    // A row that is there is locked even where the condition spares it an update.
    await sql`insert into tollgate.usage_totals as t (series, period, holder, feature, member, shard)
      select * from jsonb_to_recordset(${json(rows)})
        as wanted (series text, period text, holder text, feature text, member text, shard smallint)
      on conflict (series, period) do update set shard = excluded.shard where t.shard <> excluded.shard`.execute(
      this.db,
    );

    const { numbers, version, ...stamp } = await selectRow<Stamp & { version: number; numbers: number[][] }>(
      this.db,
      sql`select ${STAMP}, ${NEXT_VERSION} as version, array(
        select (select array[used, version, alerted] from tollgate.usage_totals where series = total ->> 0 and period = total ->> 1)
        from jsonb_array_elements(${json(totals.map(({ series, period }) => [series, period]))}) as total) as numbers`,
    );
    [this.stamp, this.version] = [stamp, version];
    for (const [i, total] of totals.entries()) {
      [total.used = 0, total.version = 0, total.alerted = 0] = numbers[i] ?? [];
      total.since = total.version;
      this.version = Math.max(this.version, total.version + 1);
    }
  }

  /** The totals of a locked event's counters. One is below 0 while a refund has overtaken the usage that it gives back. */
  used(event: UsageEvent): number[] {
    return (this.totalsByEvent.get(event) ?? []).map(({ used }) => used);
  }

  get statement(): Statement {
    return { ...this.stamp, totals: [...this.totals.values()] };
  }

  /** Counts each locked event that the ledger does not have yet. */
  async post(origin: Origin): Promise<void> {
    const known = await knownLines(this.db, [...this.totalsByEvent.keys()], origin !== 'direct');
    const counted = new Set<string>();
    for (const [event, totals] of this.totalsByEvent) {
      // One batch can hold an event twice.
      if (counted.size === counted.add(event.id).size) continue;
      // All that Redis counted before it is here. If it gives back more than there is, the ledger was lowered meanwhile.
      const isBounded = origin === 'stream' && event.kind !== 'consume';
      const deltas = isBounded ? boundDeltas(event, event.deltas, this.used(event)) : event.deltas;
      const features = known.get(event.id);
      for (const [i, total] of totals.entries()) {
        if (!features?.includes(total.feature)) this.count(event, total, deltas[i] ?? 0, event.entries[i]?.alert);
      }
      if (event.audit && !features) await this.audit(event, event.audit, deltas[0] ?? 0);
    }
    await this.lines.insert(this.db, this.version);
    await this.saveTotals(origin === 'direct');
    await enqueue(this.db, this.notifications);
  }

  private open(counter: CounterId, { id, shard }: UsageEvent): OpenTotal {
    const { series, period, key } = locate(counter);
    let total = this.totals.get(key);
    if (!total) {
      const { holder, feature, member } = counter;
      total = {
        series,
        period,
        holder,
        feature,
        member,
        shard,
        settled: [],
        used: 0,
        version: 0,
        since: 0,
        alerted: 0,
        firstUsedAt: Infinity,
      };
      this.totals.set(key, total);
    }
    total.settled.push(id);
    return total;
  }

  private count(event: UsageEvent, total: OpenTotal, delta: number, alert: Alert | undefined): void {
    if (total.holder === event.holder && total.member === undefined)
      this.lines.add(event, total.feature, total.period, delta);
    total.used += delta;
    total.version = this.version;
    if (delta > 0) total.firstUsedAt = Math.min(total.firstUsedAt, event.at);
    if (alert && total.used >= alert.warnAt) this.raise(alert, total, event.at);
  }

  private raise({ warnAt, limit }: Alert, total: OpenTotal, at: number): void {
    const { holder, feature, period, series, used } = total;
    const levels = [
      { type: 'usage.near_limit', from: warnAt },
      { type: 'usage.limit_reached', from: limit },
    ];
    for (const { type, from } of levels.slice(total.alerted)) {
      if (used < from) return;
      total.alerted++;
      const data = { holder, feature, period, used, limit };
      this.notifications.push({ id: `ntf_${digest(type, series, period)}`, type, holder, data, at });
    }
  }

  private async audit(
    { holder, at, entries }: UsageEvent,
    { actor, used }: NonNullable<UsageEvent['audit']>,
    delta: number,
  ) {
    const count = { holder, feature: entries[0]?.counter.feature, period: entries[0]?.counter.period };
    const [before, after] = [json({ ...count, used: Math.max(0, used - delta) }), json({ ...count, used })];
    await sql`insert into tollgate.audit_events (at, actor, method, record, holder, before, after)
      values (${timestamp(at)}, ${actor}, 'set_usage', 'usage', ${holder}, ${before}, ${after})`.execute(this.db);
  }

  /** A deleted holder's name comes back here with new usage, and not with a late copy of an old event. */
  private async saveTotals(bypassedRedis: boolean): Promise<void> {
    const changed = [...this.totals.values()].filter(({ version, since }) => version !== since);
    if (changed.length === 0) return;
    const rows = changed.map(({ series, period, holder, member, used, alerted, firstUsedAt }) => {
      const first = firstUsedAt === Infinity ? null : new Date(firstUsedAt);
      return { series, period, holder, member, used, alerted, first };
    });
    await sql`update tollgate.usage_totals t
      set holder = given.holder, member = given.member, used = given.used, alerted = given.alerted,
        first_used_at = least(first_used_at, given.first), version = ${this.version}, bypassed_redis = ${bypassedRedis}
      from jsonb_to_recordset(${json(rows)}) as given (
        series text, period text, holder text, member text, used bigint, alerted smallint, first timestamptz)
      where t.series = given.series and t.period = given.period`.execute(this.db);
  }
}
