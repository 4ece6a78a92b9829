import { sql } from 'kysely';
import { holderId } from '../../policy/holder.js';
import { json, type Sql, selectRow, timestamp } from './database.js';
import { subtreeOf } from './records.js';

export interface UsageQuestion {
  readonly holder: string;
  readonly withDescendants: boolean;
  readonly feature: string;
  /** The first instant of each bucket, in order. */
  readonly starts: readonly number[];
  readonly end: number;
}

export interface Share {
  readonly id: string;
  readonly amount: number;
}

export interface UsageSums {
  /** The bucket's index → its sum. An empty one is left out. */
  readonly buckets: Readonly<Record<number, number>>;
  readonly total: number;
  readonly topPrincipals: Share[];
  readonly topActions: Share[];
}

const TOP = 10;
const MOST = sql.lit(Number.MAX_SAFE_INTEGER);

/** Each period's count fits a JSON number, but the sum of several may not. */
const SUM = sql`greatest(-${MOST}, least(${MOST}, coalesce(sum(amount), 0)))`;

export function sumUsage(db: Sql, question: UsageQuestion): Promise<UsageSums> {
  const { holder, withDescendants, feature, starts, end } = question;
  const holders = withDescendants ? subtreeOf(holderId(holder), 'tenant:') : sql`select ${holder}::text`;
  // The offset keeps it one index scan for each holder. As a join, it can compare every line with every holder.
  const linesOfOne = sql`select at, principal, action, amount from tollgate.usage_events
    where holder = asked.name and feature = ${feature} and at >= ${timestamp(starts[0] ?? end)} and at < ${timestamp(end)}
    offset 0`;
  const edges = json(starts.map((start) => new Date(start)));
  const top = (column: string) => sql`(select coalesce(jsonb_agg(share order by amount desc, id), '[]') from (
    select ${sql.id(column)} as id, ${SUM} as amount from sums where ${sql.id(column)} is not null
    group by 1 having sum(amount) > 0 order by 2 desc, 1 limit ${TOP}) share)`;
  return selectRow<UsageSums>(
    db,
    sql`with sums as (
        select bucket, principal, action, sum(amount) as amount from (
          select width_bucket(at, array(select jsonb_array_elements_text(${edges})::timestamptz)) - 1 as bucket, *
          from (${holders}) as asked (name) cross join lateral (${linesOfOne}) line) lines
        group by grouping sets (bucket, principal, action)
      )
      select (select coalesce(jsonb_object_agg(bucket, amount), '{}') from (
          select bucket, ${SUM} as amount from sums where bucket is not null group by 1) each) as buckets,
        (select ${SUM} from sums where bucket is not null) as total,
        ${top('principal')} as "topPrincipals", ${top('action')} as "topActions"`,
  );
}
