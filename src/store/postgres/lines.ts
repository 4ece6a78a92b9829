import { sql } from 'kysely';
import type { UsageEvent } from '../usage.js';
import { json, type Sql, selectRow, selectRows } from './database.js';
import { DELETED } from './deletions.js';

/** One feature's part of an event. */
export interface Line extends Pick<UsageEvent, 'id' | 'kind' | 'holder' | 'principal' | 'action' | 'at'> {
  readonly feature: string;
  readonly period: string;
  readonly amount: number;
}

export const lineKey = ({ id, feature }: Pick<Line, 'id' | 'feature'>) => `${id} ${feature}`;

const AT = sql`timestamptz 'epoch' + line.at * interval '1 millisecond'`;

/** Read as `json`, which unlike `jsonb` is parsed once and never converted. */
const given = (lines: readonly Line[]) => sql`json_to_recordset(${JSON.stringify(lines)}::text::json) as line (
  id text, feature text, kind text, holder text, principal text, action text, amount bigint, period text, at float8)`;

export function linesOf({ id, kind, holder, principal, action, at, entries, deltas }: UsageEvent, lines: Line[] = []) {
  for (const [i, { counter }] of entries.entries()) {
    if (counter.holder !== holder || counter.member !== undefined) continue;
    const { feature, period } = counter;
    lines.push({ id, feature, kind, holder, principal, action, amount: deltas[i] ?? 0, period, at });
  }
  return lines;
}

/**
 * Inserts the lines that the ledger lacks. It returns their keys, or nothing when that is all of them.
 *
 * A deleted holder's keys are free again, so a line of its that was kept gives up its id to new usage. A late copy of
 * that line is told apart by its time.
 */
export async function insertLines(db: Sql, lines: readonly Line[], version: number, mayBeCopies: boolean) {
  const inserted = await insert(db, lines, version);
  if (!inserted) return undefined;
  const fresh = new Set(inserted);
  const known = lines.filter((line) => !fresh.has(lineKey(line)));
  const freed = await selectRows<Line>(
    db,
    sql`update tollgate.usage_events e set id = e.id || '-' || e.seq from ${given(known)}
      where e.id = line.id and e.feature = line.feature and e.holder = ${DELETED} and (e.at <> ${AT} or ${!mayBeCopies})
      returning line.*`,
  );
  if (freed.length > 0) await insert(db, freed, version);
  for (const line of freed) fresh.add(lineKey(line));
  return fresh;
}

async function insert(db: Sql, lines: readonly Line[], version: number): Promise<string[] | null> {
  const { rows } = await sql<{ keys: string[] | null }>`with inserted as (
      insert into tollgate.usage_events (id, feature, kind, holder, principal, action, amount, period, at, version)
      select id, feature, kind, holder, principal, action, amount, period, ${AT}, ${version}::bigint from ${given(lines)}
      on conflict (id, feature) do nothing
      returning id, feature)
    select case when (select count(*) from inserted) < ${lines.length}
      then to_jsonb(array(select id || ' ' || feature from inserted)) end as keys`.execute(db);
  return rows[0]?.keys ?? null;
}

export async function correctLines(db: Sql, lines: readonly Line[]): Promise<void> {
  if (lines.length === 0) return;
  await sql`update tollgate.usage_events e set amount = line.amount from ${given(lines)}
    where e.id = line.id and e.feature = line.feature`.execute(db);
}

/** An event, or with no time the key that has its id. */
export interface Sought {
  readonly id: string;
  readonly at?: number;
}

/** Whether the ledger has each. A deleted holder's line stands for the very event that it was, and not for its key. */
export async function findLines(db: Sql, sought: readonly Sought[]): Promise<boolean[]> {
  const { answers } = await selectRow<{ answers: boolean[] }>(
    db,
    sql`select array(
      select exists (select from tollgate.usage_events e where e.id = line.id and (e.holder <> ${DELETED} or e.at = ${AT}) offset 0)
      from jsonb_to_recordset(${json(sought.map(({ id, at }, i) => ({ i, id, at })))}) as line (i integer, id text, at float8)
      order by i) as answers`,
  );
  return answers;
}
