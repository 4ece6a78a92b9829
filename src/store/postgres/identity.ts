import { sql } from 'kysely';

/**
 * Names the running copy of the database. It changes with a failover, a restart and a restore, after any of which the
 * ledger may lack what it had committed. Every role may read its parts, on hosted services too.
 */
export const IDENTITY = sql`(select left(md5(concat_ws(' ',
    extract(epoch from pg_postmaster_start_time()), oid, 'tollgate.revision'::regclass::oid)), 8)
  from pg_database where datname = current_database())`;
