import type { Sample } from './rounds.js';
import { median, medianOf } from './statistics.js';

/** Three digits, which is more than two runs agree on. */
export const figure = (value: number) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export const rate = (samples: Sample[], checksPerCall = 1) => figure(medianOf(samples, 'perSecond') * checksPerCall);

export const latency = (samples: Sample[]) =>
  `${figure(medianOf(samples, 'p50'))} / ${figure(medianOf(samples, 'p99'))}`;

export const cpuPerCall = (samples: Sample[]) => figure(medianOf(samples, 'cpuMicrosPerCall'));

export const memory = (samples: Sample[]) =>
  `${figure(medianOf(samples, 'resident'))} / ${figure(Math.max(...samples.map(({ peak }) => peak)))}`;

/** The median of the rounds' own ratios, and their range. */
export function ratio<Each extends Sample>(ours: Each[], theirs: Each[], key: keyof Each = 'perSecond'): string {
  const ratios = ours.map((sample, round) => Number(sample[key]) / Number(theirs[round]?.[key]));
  return `${figure(median(ratios))}× (${figure(Math.min(...ratios))}–${figure(Math.max(...ratios))})`;
}
