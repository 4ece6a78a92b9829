import { ANY, type RolloutSetting } from '../../quota/rollout.js';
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

export function setEnforcement(admin: Admin, { enabled }: { enabled: boolean }): Promise<{ enabled: boolean }> {
  return admin.change((change) => change.put(SWITCHES, { name: 'enforcement', enabled }));
}
