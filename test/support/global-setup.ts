import type { TestProject } from 'vitest/node';
import { migrateDatabase } from '../../src/store/postgres/migrate.js';
import { startPostgres } from './servers/postgres.js';
import { findRedis } from './servers/redis.js';

declare module 'vitest' {
  interface ProvidedContext {
    sharedPostgresUrl: string;
    migratedTemplate: string;
  }
}

// A developer's own settings must never point a test, or a program that it spawns, at a real store.
const AMBIENT_SETTING = /^(TOLLGATE_|PG|DATABASE_URL$|REDIS_URL$)/;

export default async function setup(project: TestProject) {
  for (const name of Object.keys(process.env)) {
    if (AMBIENT_SETTING.test(name)) delete process.env[name];
  }

  // Fetched here, so that no test's timeout has to cover a download.
  await findRedis();

  const postgres = await startPostgres();
  project.provide('sharedPostgresUrl', postgres.url);
  const template = await postgres.createDatabase();
  await migrateDatabase(template);
  project.provide('migratedTemplate', new URL(template).pathname.slice(1));
  return () => postgres.kill();
}
