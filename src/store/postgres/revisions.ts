import { sql } from 'kysely';
import { json, type Sql, selectRow } from './database.js';
import { IDENTITY } from './identity.js';

const REVISIONS_KEPT = 10_000;
export const MAX_NAMED_HOLDERS = 1000;

/** A state of one ledger's records. A revision alone is none, since a ledger that went back uses its numbers again. */
export interface Position {
  readonly ledger: string;
  readonly revision: number;
  /** The transaction that wrote the revision. */
  readonly writer: string;
  /** The one that last wrote the kill switch, which does not wait for a revision. */
  readonly switchWriter: string;
}

/** What sidecars must reload. */
export interface Invalidation {
  readonly holders: readonly string[] | 'all';
  /** Tenants whose children have changed, and are too many to name. */
  readonly parents: readonly string[];
  readonly settings: boolean;
}

/** All that has changed between two positions. */
export interface Step extends Invalidation {
  readonly from: Position;
  readonly to: Position;
}

export interface Reading extends Step {
  /** By the ledger's clock, in microseconds. */
  readonly readAt: number;
}

export const NOTHING: Invalidation = { holders: [], parents: [], settings: false };
const EVERYTHING: Invalidation = { holders: 'all', parents: [], settings: true };

const SWITCH_WRITER = sql`coalesce((select xmin::text from tollgate.switches where name = 'enforcement'), '')`;
const POSITION = sql`jsonb_build_object(
  'ledger', ${IDENTITY}, 'revision', r.revision, 'writer', r.xmin::text, 'switchWriter', ${SWITCH_WRITER})`;

/** For a sidecar that knows nothing of `parents`. */
export const namedOrAll = ({ holders, parents }: Invalidation) => (parents.length > 0 ? 'all' : holders);

export async function readPosition(db: Sql): Promise<Position> {
  return (await selectRow<{ at: Position }>(db, sql`select ${POSITION} as at from tollgate.revision r`)).at;
}

/** The caller holds the lock on the revision. */
export async function appendRevision(transaction: Sql, change: Invalidation): Promise<Step> {
  const { holders, parents, settings } = change;
  const from = await readPosition(transaction);
  const revision = from.revision + 1;
  const { rows } = await sql<{ writer: string }>`with
    bumped as (update tollgate.revision
      set revision = ${revision}, switch_writer = ${settings ? from.switchWriter : sql`switch_writer`}),
    pruned as (delete from tollgate.changes where revision <= ${revision - REVISIONS_KEPT})
    insert into tollgate.changes (revision, holders, settings, narrowed)
    values (${revision}, ${json(namedOrAll(change))}, ${settings}, ${parents.length > 0 ? json({ holders, parents }) : null})
    returning xmin::text as writer`.execute(transaction);
  return { ...change, from, to: { ...from, revision, writer: rows[0]?.writer ?? '' } };
}

/** Whether the kill switch has changed since the last revision that had sidecars reload the settings. */
export async function switchLacksRevision(db: Sql): Promise<boolean> {
  const query = sql`select switch_writer <> ${SWITCH_WRITER} as lacks from tollgate.revision`;
  return (await selectRow<{ lacks: boolean }>(db, query)).lacks;
}

/** The step from `known` to the present. Unless the ledger has come straight from there, everything has changed. */
export async function readChanges(db: Sql, known?: Position): Promise<Reading> {
  const after = known?.revision ?? Number.MAX_SAFE_INTEGER;
  const found = await selectRow<{ at: Position; readAt: number; writer: string | null; changes: Invalidation[] }>(
    db,
    sql`select ${POSITION} as at, (extract(epoch from clock_timestamp()) * 1e6)::bigint as "readAt",
      (select c.xmin::text from tollgate.changes c where c.revision = ${after}) as writer,
      (select coalesce(jsonb_agg(jsonb_build_object('holders', holders, 'parents', '[]'::jsonb, 'settings', settings)
        || coalesce(narrowed, '{}')), '[]') from tollgate.changes c where c.revision > ${after}) as changes
      from tollgate.revision r`,
  );
  const { at: to, readAt, changes } = found;
  const from = known ?? to;
  const hasPassed = from.revision === 0 || from.writer === (changes.length === 0 ? to.writer : found.writer);
  if (known?.ledger !== to.ledger || !hasPassed || changes.length !== to.revision - from.revision)
    return { ...EVERYTHING, from, to, readAt };
  return {
    holders: changes.some(({ holders }) => holders === 'all') ? 'all' : changes.flatMap(({ holders }) => holders),
    parents: changes.flatMap(({ parents }) => parents),
    settings: from.switchWriter !== to.switchWriter || changes.some(({ settings }) => settings),
    from,
    to,
    readAt,
  };
}
