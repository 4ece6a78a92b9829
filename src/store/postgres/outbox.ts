import { sql } from 'kysely';
import { json, type Sql, selectRows, timestamp } from './database.js';
import type { Notification } from './rows.js';
import { fromJson, type Json } from './table.js';
import { NOTIFICATIONS } from './tables.js';

export type NewNotification = Pick<Notification, 'id' | 'type' | 'holder' | 'data' | 'at'>;

/** An id that is already there is left alone, which is how a notification is sent once. */
export async function enqueue(db: Sql, notifications: readonly NewNotification[]): Promise<void> {
  if (notifications.length === 0) return;
  const rows = notifications.map((each) => ({ ...each, at: new Date(each.at) }));
  await sql`insert into tollgate.notifications (id, type, holder, data, at, next_attempt_at)
    select id, type, holder, data, at, at
    from jsonb_to_recordset(${json(rows)}) as given (id text, type text, holder text, data jsonb, at timestamptz)
    on conflict (id) do nothing`.execute(db);
}

/** Takes what is due, and hides it from other senders until `until`. */
export async function claim(db: Sql, now: number, until: number, limit: number): Promise<Notification[]> {
  const rows = await selectRows<Json>(
    db,
    sql`update tollgate.notifications set next_attempt_at = ${timestamp(until)}, attempts = attempts + 1
      where id = any (array(
        select id from tollgate.notifications where status = 'pending' and next_attempt_at <= ${timestamp(now)}
        order by next_attempt_at, seq limit ${limit} for update skip locked))
      returning *`,
  );
  return rows.map((row) => fromJson(NOTIFICATIONS, row)).sort((a, b) => a.seq - b.seq);
}

export async function recordAttempt(
  db: Sql,
  id: string,
  status: Notification['status'],
  retryAt: number,
  error?: string,
) {
  await sql`update tollgate.notifications
    set status = ${status}, next_attempt_at = ${timestamp(retryAt)}, last_error = ${error ?? null}
    where id = ${id} and status = 'pending'`.execute(db);
}

export async function pruneOutbox(db: Sql, before: number): Promise<void> {
  await sql`delete from tollgate.notifications where at < ${timestamp(before)}`.execute(db);
}
