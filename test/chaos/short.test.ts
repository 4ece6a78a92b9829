import { expect, test } from 'vitest';
import { FLAWLESS } from './audit.js';
import { FAULTS } from './faults.js';
import { buildMutant, MUTANTS } from './mutants.js';
import { runFault } from './run.js';

const SHORT = { seed: 1, sidecars: 2, calls: 200, outageMs: 500, patienceMs: 30_000 };

test.each([
  'a sidecar gets kill -9',
  'Redis restarts from an older snapshot',
  'replies are dropped after the script ran',
  'Postgres is killed',
])('nothing is lost or doubled when %s', async (name) => {
  const { flaws, acknowledged } = await runFault(FAULTS[name], SHORT);
  expect(acknowledged).toBeGreaterThan(100);
  expect(flaws).toEqual(FLAWLESS);
});

test('the harness sees the loss when a sidecar keeps no copy of its events', async () => {
  const { edit, fault } = MUTANTS['a sidecar keeps no copy of its events'];
  const { flaws } = await runFault(FAULTS[fault], { ...SHORT, main: buildMutant(edit), patienceMs: 2500 });
  expect(flaws.lost).toBeGreaterThan(0);
});
