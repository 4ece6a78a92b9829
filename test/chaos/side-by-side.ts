// Apart from the other faults, since `npm test` loads those and must not need the release.
import { setTimeout as sleep } from 'node:timers/promises';
import { releasedBuild } from '../support/release.js';
import type { Fault } from './fault.js';
import { FAULTS } from './faults.js';
import { expectLimitsToHold } from './probes.js';

const RELEASED = { main: (await releasedBuild()).main };
const CURRENT = {};
const MIXED = { sidecars: 4, variants: [RELEASED, RELEASED], afterwards: expectLimitsToHold };

const kill = (sidecar) => sidecar.kill();
const stop = (sidecar) => sidecar.stop();

export const SIDE_BY_SIDE = {
  'released and new sidecars run side by side': {
    ...MIXED,
    keepsLimits: true,
    strike: (_, load) => load.progress(1500),
  },

  // All of one kind, so that the other kind finds what they leave behind.
  'the released sidecars get kill -9 beside new ones': {
    ...MIXED,
    keepsLimits: true,
    strike: (rig) => rig.replace([0, 1], kill, CURRENT),
  },

  'the new sidecars get kill -9 beside released ones': {
    ...MIXED,
    keepsLimits: true,
    strike: (rig) => rig.replace([2, 3], kill, RELEASED),
  },

  // Limits may give way until the counters have converged, so they are judged afterwards.
  'Redis restarts from an older snapshot, under released and new sidecars': {
    ...MIXED,
    strike: FAULTS['Redis restarts from an older snapshot'].strike,
  },

  // An upgrade and the start of a rollback. In between, the new ones have the stores to themselves.
  'released sidecars leave, and one comes back': {
    ...MIXED,
    keepsLimits: true,
    async strike(rig, load, outageMs) {
      await rig.replace([0, 1], stop, CURRENT);
      await sleep(outageMs);
      await rig.replace([0], stop, RELEASED);
      await load.progress(1000);
    },
  },
} satisfies Record<string, Fault>;
