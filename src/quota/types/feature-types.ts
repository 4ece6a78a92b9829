import type { Feature } from '../../policy/model.js';
import { balanceLimit, maxBalance } from '../balance.js';
import type { FeatureType } from '../check.js';
import { generations } from '../facts.js';
import { COUNT } from './count.js';

/** A boolean is on or off by its limit alone, and has no counter. */
const BOOLEAN: FeatureType = { ...COUNT, counters: () => [] };

/** A balance is a count whose limit includes what earlier periods left. */
const BALANCE: FeatureType = {
  ...COUNT,
  carriers: (feature, lineage) => (feature.pooled ? generations(lineage) : [lineage]),

  limit(feature, holder, allowance, { carried }) {
    const own = carried.find((each) => each.feature === feature.name && each.holder === holder);
    return balanceLimit(allowance, feature.carryOver, own?.amount ?? 0);
  },

  figures(check, counts) {
    const { limit, used, held, remaining } = COUNT.figures(check, counts);
    return { limit, used, held, remaining, maxBalance: maxBalance(check.allowance ?? 0, check.feature.carryOver) };
  },
};

export const FEATURE_TYPES: Record<Feature['type'], FeatureType> = { boolean: BOOLEAN, count: COUNT, balance: BALANCE };
