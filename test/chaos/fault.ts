import type { Load } from './load.js';
import type { Rig, RigOptions } from './rig.js';

export interface Fault extends RigOptions {
  /**
   * Breaks something under load, and returns once it is mended, with any figures for the report. `outageMs` is how long
   * a store stays away.
   */
  strike(rig: Rig, load: Load, outageMs: number): Promise<unknown>;
  /** What else must come right in time. It names only what is wrong. */
  ownFlaws?(rig: Rig): Promise<Record<string, number>>;
  /** Checks the rig once it has come to rest. */
  afterwards?(rig: Rig): Promise<void>;
  /** Redis keeps all its data and stays in reach, so no limit may give way. */
  keepsLimits?: boolean;
}
