import { afterAll, beforeAll } from 'vitest';
import { testAgreement } from '../filter/agreement.js';
import { testColumns } from '../filter/columns.js';
import { type Database, openMariadb } from '../filter/databases.js';

let database: Database;
beforeAll(async () => {
  database = await openMariadb();
});
afterAll(() => database.close());

testAgreement(() => database, 1500);
testColumns(() => database);
