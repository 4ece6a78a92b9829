/** A metric of the chosen jobs. */
export const series = (name, ...matchers) => `tollgate_${name}{${['job=~"$job"', ...matchers].join(', ')}}`;

/**
 * How far counters rose within `window`. increase() misses the value that a series starts with, and each sidecar starts
 * its own, so for rare events it misses most. It is used only for a series that was reset.
 */
export function count(counter, by, window) {
  const last = `last_over_time(${counter}[${window}])`;
  const before = `last_over_time(${counter}[1h] offset ${window})`;
  const wasReset = `round(increase(${counter}[${window}])) and resets(${counter}[${window}]) > 0`;
  return `${sum(by)} (\n  (${wasReset})\n  or (${last} - ${before} >= 0)\n  or ${last}\n)`;
}

export const total = (counter, by) => count(counter, by, '$__range');

export const perBar = (counter, by) => count(counter, by, '$__interval');

export const rate = (counter, by) => `${sum(by)} (rate(${counter}[$__rate_interval]))`;

const sum = (by) => (by ? `sum by (${by})` : 'sum');
