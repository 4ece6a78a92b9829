import type { Feature, FeatureUsage } from '../../data/wire.js';
import { entryOf } from '../../ui/format.js';
import type { Subject } from './subject.js';

export interface Standing {
  readonly feature: Feature;
  /** Absent while the feature's mode is `off`. */
  readonly usage?: FeatureUsage;
}

/** It has the feature, and none of it is left. */
export const isExhausted = (usage?: FeatureUsage) => usage?.reason.endsWith('limit_exceeded') ?? false;

/** What is used up comes first, then what is nearly so, then the other counts, and then the switches. */
export function standingsOf({ features, standing }: Subject): Standing[] {
  return features
    .map((feature) => ({ feature, usage: entryOf(standing.feature_usage, feature.id) }))
    .sort((a, b) => rank(a) - rank(b));
}

export const urgentFirst = (subject: Subject) => standingsOf(subject).map(({ feature }) => feature);

function rank({ feature, usage }: Standing): number {
  if (isExhausted(usage)) return 0;
  if (usage?.near_limit) return 1;
  if (feature.type === 'boolean') return 4;
  return usage?.used ? 2 : 3;
}
