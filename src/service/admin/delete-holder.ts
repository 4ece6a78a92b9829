import { holderId, holderKind } from '../../policy/holder.js';
import { quote } from '../../policy/names.js';
import { rootOf } from '../../quota/facts.js';
import type { Change } from '../../store/postgres/change.js';
import { beginDeletion, endDeletion, eraseLines, zeroTotals } from '../../store/postgres/deletions.js';
import type { Filter } from '../../store/postgres/records.js';
import { customerOf, forgetCustomer } from '../../store/postgres/stripe-customers.js';
import type { Table } from '../../store/postgres/table.js';
import * as tables from '../../store/postgres/tables.js';
import { advance } from '../../subscription/advance.js';
import { isAtStripe, isRunning } from '../../subscription/subscription.js';
import { atStripe } from '../billing/stripe-desk.js';
import { refused } from '../errors.js';
import type { Admin } from './admin.js';

export async function deleteHolder(admin: Admin, { holder }: { holder: string }): Promise<void> {
  const [kind, id] = [holderKind(holder), holderId(holder)];
  const root = rootOf(await admin.lineage(holder));
  // A principal's name may be in the usage of any tenant.
  await admin.services.stores.usage.flush(kind === 'principal' ? undefined : root);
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
    await beginDeletion(change.db, holder, root);
    await change.audit('holder', holder, { holder });
    change.touch(holder);
  });
  await finishDeletion(admin, { holder, root });
}

/** The ledger may hold any number of a holder's rows, so they go outside the lock that other changes wait for. */
export async function finishDeletion(admin: Admin, { holder, root }: { holder: string; root: string }): Promise<void> {
  const { db } = admin.records;
  const version = await zeroTotals(db, holder);
  if (version === undefined) return;
  await admin.services.stores.usage.forget(holder, root, [...admin.policy.features.keys()]);
  await eraseLines(db, holder, version);
  await admin.change(async (change) => {
    await endDeletion(change.db, holder, version);
    // A balance may have been worked out from its totals in the meantime.
    change.touch(holder);
  });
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
