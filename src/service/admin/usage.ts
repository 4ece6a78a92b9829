import { assess } from '../../quota/demand.js';
import { rootOf } from '../../quota/facts.js';
import type { FeatureUsage } from '../../quota/feature-usage.js';
import { randomEventId } from '../../store/ids.js';
import { chargeIn } from '../../store/postgres/ledger.js';
import type { LedgerLine } from '../../store/postgres/rows.js';
import { USAGE_EVENTS } from '../../store/postgres/tables.js';
import { featureNamed } from '../decision/call.js';
import { invalid } from '../errors.js';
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
  const { usage } = admin.services.stores;
  const root = rootOf(await admin.lineage(holder));
  await usage.flush(root);

  await admin.change(async (change, { policy, catalog }) => {
    const feature = featureNamed(policy, name);
    checkCounted(feature);
    checkHolder(feature, holder);
    const { now } = change;
    const lineage = await admin.lineage(holder, change);
    const situation = { catalog, timeZone: policy.timeZone, now, isCounting: true, carried: new Map() };
    const { gauges, period } = assess({ feature, mode: 'enforce', amount: used }, lineage, situation);

    const meters = gauges.map(({ counter, level }) => ({ counter, amount: used, follows: level !== 'own' }));
    const event = { id: randomEventId(), holder };
    const { before, after } = await chargeIn(change.db, { kind: 'set', root: rootOf(lineage), now, meters, event });
    if (!after.every((reading) => Number.isSafeInteger(reading.used))) {
      throw invalid("used would take an ancestor's pooled count above 2^53 - 1");
    }
    const count = { holder, feature: name, period: period?.id };
    await change.audit('usage', holder, { ...count, used: before[0]?.used }, { ...count, used });
  });
  await usage.refresh(root);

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
