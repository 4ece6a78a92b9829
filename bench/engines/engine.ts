import type { Check } from '../workload/checks.js';

/** Builds the request once, so that only deciding is timed. */
export type Engine = (check: Check) => () => boolean;
