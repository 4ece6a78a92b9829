import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkAccess } from '../../src/access/check-access.js';
import { planFilter } from '../../src/filter/filter.js';
import { matchesRow } from '../../src/filter/matches.js';
import { toSql } from '../../src/filter/sql.js';
import { compile } from '../policy/support.js';
import { type Database, select } from './databases.js';
import { randomPolicy, randomRequest } from './random-policies.js';
import { createThings, NOW } from './random-rows.js';

const SEED = Number(process.env.FILTER_SEED ?? 1);
const ROWS = 80;

/** The promise of a filter, on random policies, requests and rows. */
export function testAgreement(open: () => Database, runs: number) {
  let created: ReturnType<typeof createThings> | undefined;

  async function compare(tamper: (where: string) => string, options: fc.Parameters<unknown>) {
    const database = open();
    created ??= createThings(database, SEED, ROWS);
    const rows = await created;
    const numbersOf = (passes) => rows.flatMap((row, n) => (passes(row) ? [n] : []));
    let telling = 0;

    const property = fc.asyncProperty(randomPolicy, randomRequest, fc.nat(7), async (source, request, die) => {
      const { policy, problems } = compile(source);
      expect(problems.map(({ message }) => message).join()).not.toContain('filter');
      // Some random conditions have a type error.
      fc.pre(policy !== undefined);
      const hasTenants = die > 0;
      const seen = (row) => (hasTenants ? row : { ...row, tenant: undefined });
      const allowed = numbersOf((row) => !checkAccess(policy, { ...request, resource: seen(row) }, NOW).denial);

      const result = planFilter(policy, request, NOW);
      expect(JSON.parse(JSON.stringify(result))).toEqual(result);
      expect(numbersOf((row) => matchesRow(result, seen(row))), 'the tree').toEqual(allowed);

      const options = { dialect: database.dialect, columns: hasTenants ? {} : { tenant: '' } };
      const { where, params } = toSql(result, policy.actions.get('read').resource, options);
      expect(await select(database, 'things', { where: tamper(where), params }), 'the SQL').toEqual(allowed);
      const rest = await select(database, 'things', { where: `NOT ${tamper(where)}`, params });
      expect([...allowed, ...rest].sort((a, b) => a - b), 'the SQL').toEqual(numbersOf(() => true));
      if (allowed.length > 0 && allowed.length < ROWS) telling++;
    });
    const details = await fc.check(property, { seed: SEED, unbiased: true, endOnFailure: true, ...options });
    return { details, telling };
  }

  test('the SQL and the tree select exactly the rows that a decision allows', { timeout: 600_000 }, async () => {
    const numRuns = Number(process.env.FILTER_RUNS ?? runs);
    const { details, telling } = await compare((where) => where, { numRuns });
    if (details.failed) throw new Error(fc.defaultReportMessage(details), { cause: details.errorInstance });
    expect(telling).toBeGreaterThan(numRuns / 3);
  });

  test.each([
    ['a comparison with NULL stays unknown', (where) => where.replaceAll(', FALSE)', ', NULL)')],
    ['a column is taken to be there', (where) => where.replaceAll(/["`]\w+["`] IS NOT NULL/g, 'TRUE')],
  ])('the comparison finds wrong rows when %s', async (_, tamper) => {
    const { details } = await compare(tamper, { numRuns: 300 });
    expect(details.errorInstance?.message).toMatch(/^the SQL: expected/);
  });
}
