import { holderId, holderKind } from '../../policy/holder.js';
import { quote } from '../../policy/names.js';
import { rootOf } from '../../quota/facts.js';
import type { Change } from '../../store/postgres/change.js';
import type { Filter } from '../../store/postgres/records.js';
import { customerOf, forgetCustomer } from '../../store/postgres/stripe-customers.js';
import type { Table } from '../../store/postgres/table.js';
import * as tables from '../../store/postgres/tables.js';
import { forgetHolder } from '../../store/postgres/upkeep.js';
import { advance } from '../../subscription/advance.js';
import { isAtStripe, isRunning } from '../../subscription/subscription.js';
import { atStripe } from '../billing/stripe-desk.js';
import { refused } from '../errors.js';
import type { Admin } from './admin.js';

export async function deleteHolder(admin: Admin, { holder }: { holder: string }): Promise<void> {
  const { usage } = admin.services.stores;
  const [kind, id] = [holderKind(holder), holderId(holder)];
  // A principal's name may be in the usage of any tenant.
  const root = kind === 'principal' ? undefined : rootOf(await admin.lineage(holder));
  await usage.flush(root);
  // It may have paid for something that no event has told of yet.
  if (admin.services.billing?.stripe && (await customerOf(admin.records.db, holder)))
    await atStripe(admin, holder, (desk) => desk.sync());

  await admin.change(async (change) => {
    const subscriptions = advance(await change.all(tables.SUBSCRIPTIONS, { holder }), change.now);
    const running = subscriptions.find(
      (each) => isRunning(each) || each.status === 'scheduled' || (each.status === 'pending' && isAtStripe(each)),
    );
    if (running)
      throw refused(`${quote(holder)} has the ${running.status} subscription ${quote(running.id)}; end it first`);
    if (kind === 'tenant') await deleteTenant(change, id);
    if (kind === 'principal') {
      await deleteAll(change, tables.MEMBER_BUDGETS, { principal: id });
      await deleteAll(change, tables.TENANT_REQUESTS, { requestedBy: id });
    }
    await deleteAll(change, tables.SUBSCRIPTIONS, { holder });
    await deleteAll(change, tables.OVERRIDES, { holder });
    await deleteAll(change, tables.GRANTS, { holder });
    await deleteAll(change, tables.ROLLOUTS, { holder });
    await forgetCustomer(change.db, holder);
    await forgetHolder(change.db, holder);
    await change.audit('holder', holder, { holder });
    change.touch(holder);
  });
  await usage.refresh(root);
}

async function deleteTenant(change: Change, tenant: string): Promise<void> {
  if (await change.get(tables.TENANTS, { parent: tenant }))
    throw refused(`tenant ${quote(tenant)} has children; delete them first`);
  await deleteAll(change, tables.TENANTS, { id: tenant });
  await deleteAll(change, tables.PLANS, { owner: tenant });
  await deleteAll(change, tables.MEMBER_BUDGETS, { tenant });
  await deleteAll(change, tables.TOKENS, { tenant });
  await deleteAll(change, tables.TENANT_REQUESTS, { tenant });
}

async function deleteAll<Row>(change: Change, table: Table<Row>, where: Filter<Row>): Promise<void> {
  for (const row of await change.all(table, where)) await change.delete(table, row);
}
