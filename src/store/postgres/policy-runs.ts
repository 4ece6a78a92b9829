import { sql } from 'kysely';
import type { Catalog } from '../../quota/catalog.js';
import { json, type Sql, selectRow, selectRows, timestamp } from './database.js';
import { LAST_CATALOG, type StoredCatalog, toCatalog } from './history.js';

/** A stretch of time in which some process had a policy, and its catalog stayed the same. */
export interface Run {
  readonly policy: string;
  /** When the policy began to run without a break, which may be several runs ago. */
  readonly since: number;
  readonly at: number;
  readonly seenAt: number;
}

const instant = (column: string) => sql`(extract(epoch from ${sql.id(column)}) * 1000)::bigint`;
const RUN = sql`policy, ${instant('since')} as since, ${instant('at')} as at, ${instant('seen_at')} as "seenAt"`;

/** Oldest first. */
export const loadRuns = (db: Sql) => selectRows<Run>(db, sql`select ${RUN} from tollgate.policy_runs order by id`);

export async function loadRunsWithCatalogs(db: Sql): Promise<(Run & { readonly catalog: Catalog })[]> {
  const query = sql`select ${RUN}, catalog from tollgate.policy_runs order by id`;
  const rows = await selectRows<Run & { catalog: StoredCatalog }>(db, query);
  return rows.map((run) => ({ ...run, catalog: toCatalog(run.catalog) }));
}

/**
 * Notes that a process has had a policy from `since` until now. A row is added only for another catalog, or after a
 * break of more than `marginMs`. Returns whether the history of catalogs is empty, or ends with the policy's last.
 */
export async function recordRun(
  transaction: Sql,
  { policy, since, catalog }: Pick<Run, 'policy' | 'since'> & { readonly catalog: StoredCatalog },
  now: number,
  marginMs: number,
): Promise<boolean> {
  const [unbroken] = await selectRows<{ since: number; isSame: boolean; isLast: boolean }>(
    transaction,
    sql`update tollgate.policy_runs set seen_at = ${timestamp(now)}
      where id = (select max(id) from tollgate.policy_runs where policy = ${policy})
        and seen_at >= ${timestamp(since - marginMs)}
      returning ${instant('since')} as since, catalog = ${json(catalog)} as "isSame", catalog = ${LAST_CATALOG} as "isLast"`,
  );
  if (!unbroken?.isSame) {
    const times = [unbroken?.since ?? since, unbroken ? now : since, now].map(timestamp);
    await sql`insert into tollgate.policy_runs (policy, since, at, seen_at, catalog)
      values (${policy}, ${sql.join(times)}, ${json(catalog)})`.execute(transaction);
  }
  const { isEmpty } = await selectRow<{ isEmpty: boolean }>(
    transaction,
    sql`select ${LAST_CATALOG} is null as "isEmpty"`,
  );
  return isEmpty || unbroken?.isLast === true;
}
