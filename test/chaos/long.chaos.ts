import { afterAll, describe, expect, test } from 'vitest';
import { FLAWLESS, PROMISED_SECONDS } from './audit.js';
import { FAULTS } from './faults.js';
import { EVERY_KIND } from './load.js';
import { buildMutant, MUTANTS } from './mutants.js';
import { runFault } from './run.js';
import { SIDE_BY_SIDE } from './side-by-side.js';

const SEEDS = (process.env.CHAOS_SEEDS ?? '1').split(',').map(Number);
const LONG = { calls: 1500, outageMs: 3000, patienceMs: 20_000 };
const OUTAGES = { 'Postgres is killed': 60_000, 'released sidecars leave, and one comes back': 20_000 };

const rows: object[] = [];
// This run is a measurement, which is why it judges a time and is not part of `npm test`.
afterAll(() => console.table(rows));

describe.each(SEEDS)('seed %i', (seed) => {
  test.each(Object.entries({ ...FAULTS, ...SIDE_BY_SIDE }))('%s', async (name, fault) => {
    const { flaws, seconds, longestCallMs, ...counts } = await runFault(fault, {
      ...LONG,
      seed,
      kinds: EVERY_KIND,
      outageMs: OUTAGES[name] ?? LONG.outageMs,
    });
    const { lost, doubled } = flaws;
    rows.push({
      name,
      seed,
      lost,
      doubled,
      seconds: Number(seconds.toFixed(1)),
      longestCallMs: Math.round(longestCallMs),
      ...counts,
    });
    expect(flaws).toEqual(FLAWLESS);
    expect(seconds).toBeLessThan(PROMISED_SECONDS);
    if ('keepsLimits' in fault) expect(counts).toMatchObject({ overshoot: 0, reservedOvershoot: 0 });
  });
});

test.each(Object.entries(MUTANTS))('the harness sees it when %s', async (name, { edit, fault, shows }) => {
  const { flaws } = await runFault(FAULTS[fault], { ...LONG, seed: 1, patienceMs: 6000, main: buildMutant(edit) });
  console.log(`${name}: ${JSON.stringify(flaws)}`);
  expect(flaws[shows]).toBeGreaterThan(0);
});
