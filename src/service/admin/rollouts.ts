import { ANY, type RolloutSetting } from '../../quota/rollout.js';
import { switchLacksRevision } from '../../store/postgres/revisions.js';
import { ROLLOUTS, SWITCHES } from '../../store/postgres/tables.js';
import { featureNamed } from '../decision/call.js';
import { type Admin, existing } from './admin.js';
import { checkHolder } from './checks.js';
import type { Paging } from './paging.js';

export function setRollout(admin: Admin, setting: RolloutSetting): Promise<RolloutSetting> {
  return admin.change((change, { policy }) => {
    const feature = setting.feature === ANY ? undefined : featureNamed(policy, setting.feature);
    if (feature && setting.holder !== ANY) checkHolder(feature, setting.holder);
    return change.put(ROLLOUTS, setting);
  });
}

export function deleteRollout(admin: Admin, key: Omit<RolloutSetting, 'mode'>): Promise<void> {
  return admin.change(async (change) => change.delete(ROLLOUTS, await existing(change, ROLLOUTS, key)));
}

export async function listRollouts(admin: Admin, paging: Paging) {
  const enforcement = await admin.records.get(SWITCHES, { name: 'enforcement' });
  return { ...(await admin.page(ROLLOUTS, {}, paging)), isEnforcing: enforcement?.enabled ?? true };
}

export async function setEnforcement(admin: Admin, { enabled }: { enabled: boolean }): Promise<{ enabled: boolean }> {
  await admin.setSwitch(enabled);
  return { enabled };
}

/** Gives the kill switch the revision that it did not wait for, since some sidecars poll for revisions alone. */
export async function reviseSwitch(admin: Admin): Promise<void> {
  if (!(await switchLacksRevision(admin.records.db))) return;
  await admin.change(async (change) => {
    change.touchesSettings = await switchLacksRevision(change.db);
  });
}
