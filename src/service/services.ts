import type { Policy } from '../policy/model.js';
import { ignoreOutage } from '../store/errors.js';
import type { Stores } from '../store/open.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { CarryOver } from './lookup/carry-over.js';
import { HolderCache } from './lookup/holder-cache.js';
import { RulebookKeeper } from './lookup/rulebook.js';

/** All that a use case may reach. */
export interface Services {
  readonly clock: () => number;
  readonly stores: Stores;
  readonly telemetry: Telemetry;
  readonly rulebook: RulebookKeeper;
  readonly holders: HolderCache;
  readonly carryOver: CarryOver;
}

export interface ServiceOptions extends Pick<Services, 'clock' | 'stores' | 'telemetry'> {
  readonly policy: Policy;
  readonly cacheSize: number;
}

export async function startServices({
  policy,
  cacheSize,
  clock,
  stores,
  telemetry,
}: ServiceOptions): Promise<Services> {
  const rulebook = new RulebookKeeper(policy, stores.database, clock, telemetry);
  const holders = new HolderCache(stores.database.prompt, cacheSize, clock);
  await stores.feed.start(async (change) => {
    holders.invalidate(change.holders);
    if (change.settings) await rulebook.reloadSettings();
  });
  await rulebook.recordPolicy().catch(ignoreOutage);
  return { clock, stores, telemetry, rulebook, holders, carryOver: new CarryOver(stores) };
}
