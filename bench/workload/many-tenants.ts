import { run } from '../../test/support/programs/program.js';
import { connect, newStores, type Stores } from '../servers/stores.js';
import { BIN } from '../servers/tollgate.js';

/** Each tenant has a limit of its own, so an answer shows whose record it came from. */
export const tenantNumber = (number: number) => ({ id: `t${number}`, limit: number + 1 });

/** Written straight into the tables: through the admin API, 100,000 tenants would take minutes. */
export async function storesWithTenants(count: number): Promise<Stores> {
  const stores = await newStores();
  await run({ path: BIN }, ['migrate', '--database-url', stores.databaseUrl]);
  const db = await connect(stores);
  const numbers = `from generate_series(0, ${count - 1}) n`;
  await db.query(`
    insert into tollgate.tenants (id, created_at) select 't' || n, now() ${numbers};
    insert into tollgate.overrides (holder, feature, "limit") select 'tenant:t' || n, 'exports', to_jsonb(n + 1) ${numbers};
    analyze`);
  await db.end();
  return stores;
}
