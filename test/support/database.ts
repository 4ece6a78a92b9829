import { inject } from 'vitest';
import { createDatabase } from './servers/postgres.js';

/** The URL of a new, empty database on the Postgres that all test files share. To break one, use `startPostgres`. */
export function freshDatabase(): Promise<string> {
  return createDatabase(inject('sharedPostgresUrl'));
}

/** The same with the schema in it, which is quicker to copy than to migrate. */
export function migratedDatabase(): Promise<string> {
  return createDatabase(inject('sharedPostgresUrl'), inject('migratedTemplate'));
}
