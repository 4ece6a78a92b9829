import { type HolderKind, holderId } from '../../policy/holder.js';
import { type ListedHolder, searchHolders } from '../../store/postgres/holders.js';
import { getStanding, type Standing } from '../decision/entitlements.js';
import type { Admin } from './admin.js';
import { type Page, type Paging, readTextKey, toPage } from './paging.js';

export interface HolderView extends Standing {
  readonly holder: string;
}

export async function getHolder(admin: Admin, { holder }: { holder: string }): Promise<HolderView> {
  await admin.reach(holder);
  return { holder, ...(await getStanding(admin.services, holder)) };
}

export async function listHolders(
  admin: Admin,
  { query, kind, pageSize, pageToken }: Paging & { query?: string; kind?: HolderKind },
): Promise<Page<ListedHolder>> {
  const after = pageToken === undefined ? undefined : readTextKey(['holder'], pageToken).holder;
  await admin.flushUsage();
  const search = { ...searchFor(query, kind), within: admin.caller.tenant, after, limit: pageSize + 1 };
  return toPage(await searchHolders(admin.records.db, search), pageSize, ({ holder }) => ({ holder }));
}

/** People paste a holder's whole name. */
function searchFor(query: string | undefined, kind: HolderKind | undefined) {
  const named = (['tenant', 'principal'] as const).find((each) => query?.startsWith(`${each}:`));
  return query && named && named === (kind ?? named) ? { kind: named, text: holderId(query) } : { kind, text: query };
}
