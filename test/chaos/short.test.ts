import { expect, test } from 'vitest';
import { FLAWLESS } from './audit.js';
import type { Fault } from './fault.js';
import { FAULTS } from './faults.js';
import { buildMutant, MUTANTS } from './mutants.js';
import { runFault } from './run.js';

const SHORT = { seed: 1, sidecars: 2, calls: 200, outageMs: 500, patienceMs: 30_000 };

// On one rig, since starting it takes longer than the faults. The long run has each by itself.
// In this order, no event loses both of its copies.
const IN_A_ROW: Fault = {
  redis: 'lossy',
  postgres: 'own',
  async strike(rig, load, outageMs) {
    for (const name of [
      'a sidecar gets kill -9',
      'replies are dropped after the script ran',
      'Postgres is killed',
      'Redis restarts from an older snapshot',
    ]) {
      await FAULTS[name].strike(rig, load, outageMs);
      await load.progress(100);
    }
  },
};

test('nothing is lost or doubled by four faults in a row', { timeout: 180_000 }, async () => {
  const { flaws, acknowledged } = await runFault(IN_A_ROW, SHORT);
  expect(acknowledged).toBeGreaterThan(100);
  expect(flaws).toEqual(FLAWLESS);
});

test('the harness sees the loss when a sidecar keeps no copy of its events', async () => {
  const { edit, fault } = MUTANTS['a sidecar keeps no copy of its events'];
  const { flaws } = await runFault(FAULTS[fault], { ...SHORT, main: buildMutant(edit), patienceMs: 2500 });
  expect(flaws.lost).toBeGreaterThan(0);
});
