import { askerFor } from '../../quota/call.js';
import { noFacts, rootOf } from '../../quota/facts.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import { planChecks } from '../../quota/plan-checks.js';
import type { LedgerLine } from '../../store/postgres/rows.js';
import { USAGE_EVENTS } from '../../store/postgres/tables.js';
import { apply } from '../chain/apply.js';
import { featureNamed } from '../decision/call.js';
import type { Admin } from './admin.js';
import { checkCounted, checkHolder } from './checks.js';
import { getHolder } from './holders.js';
import type { Page, Paging } from './paging.js';

export interface SetUsage {
  readonly holder: string;
  readonly feature: string;
  readonly used: number;
}

/** The difference goes into the ledger as an event, and counts for pooled ancestors too. It works in any mode. */
export async function setUsage(admin: Admin, { holder, feature: name, used }: SetUsage) {
  const feature = featureNamed(admin.policy, name);
  checkCounted(feature);
  checkHolder(feature, holder);
  const { stores, clock } = admin.services;
  const facts = noFacts();
  facts.lineages.set(holder, await admin.lineage(holder));
  const call = { request: askerFor(holder), book: await admin.rulebook(), now: clock(), uses: [{ feature, cost: 1 }] };
  const checklist = planChecks({ ...call, operation: 'set', amount: used, inAnyMode: true }, facts);
  await apply(stores.usage, checklist, admin.caller.actor);

  const { featureUsage } = await getHolder(admin, { holder });
  return { featureUsage: new Map<string, FeatureUsage>([...featureUsage].filter(([each]) => each === name)) };
}

export interface ListUsageEvents
  extends Paging,
    Partial<Pick<LedgerLine, 'holder' | 'feature' | 'principal' | 'action'>> {
  readonly from?: number;
  readonly to?: number;
}

export async function listUsageEvents(admin: Admin, request: ListUsageEvents): Promise<Page<LedgerLine>> {
  const { holder, feature, principal, action, from, to } = request;
  if (holder === undefined || admin.caller.tenant !== undefined) await admin.flushUsage();
  else await admin.services.stores.usage.flush(rootOf(await admin.lineage(holder)));
  return admin.page(USAGE_EVENTS, { where: { holder, feature, principal, action, at: { from, before: to } } }, request);
}
