import type { Bin, Usage } from './model.js';

const MOST_BINS = 24;

/** The smallest value that `percent` of the values do not exceed. */
export function percentile(sorted: Float64Array, percent: number): number {
  return sorted[Math.max(0, Math.ceil((percent * sorted.length) / 100) - 1)] ?? 0;
}

export function spreadOf(sorted: Float64Array, limit: number): Omit<Usage, 'periods'> {
  const at = (percent: number) => percentile(sorted, percent);
  // One outlier, or a limit far above everyone, must not squeeze the rest into one bar.
  const top = limit <= 4 * at(99) ? Math.max(limit, at(99)) : at(99);
  return {
    samples: sorted.length,
    min: at(0),
    p50: at(50),
    p90: at(90),
    p95: at(95),
    p99: at(99),
    max: at(100),
    histogram: histogramOf(sorted, top),
  };
}

/** Bins end on round numbers, as limits do. Zero has its own, and so has all that is above `top`. */
function histogramOf(sorted: Float64Array, top: number): Bin[] {
  const width = roundUp(top / MOST_BINS);
  const count = Math.ceil(top / width);
  const bins: Bin[] = [{ from: 0, to: 0, samples: 0 }];
  for (let i = 0; i < count; i++) bins.push({ from: i * width + 1, to: (i + 1) * width, samples: 0 });
  const max = percentile(sorted, 100);
  if (max > count * width) bins.push({ from: count * width + 1, to: max, samples: 0 });
  for (const value of sorted) {
    const bin = bins[Math.min(Math.ceil(value / width), bins.length - 1)];
    if (bin) bin.samples++;
  }
  return sorted[0] === 0 ? bins : bins.slice(1);
}

/** To 1, 2, 5, 10, 20 and so on. */
export function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}
