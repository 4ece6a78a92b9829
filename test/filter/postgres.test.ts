import { afterAll, beforeAll } from 'vitest';
import { testAgreement } from './agreement.js';
import { testColumns } from './columns.js';
import { type Database, openPostgres } from './databases.js';

let database: Database;
beforeAll(async () => {
  database = await openPostgres();
});
afterAll(() => database.close());

testAgreement(() => database, 300);
testColumns(() => database);
