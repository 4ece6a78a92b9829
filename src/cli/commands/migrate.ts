import { migrateDatabase } from '../../store/postgres/migrate.js';

export async function migrate(databaseUrl: string): Promise<void> {
  for (const name of await migrateDatabase(databaseUrl)) console.log(`Applied ${name}`);
  console.log('The database is up to date');
}
