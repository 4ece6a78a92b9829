import { describe, expect, test } from 'vitest';
import type { QuotaReason } from '../../src/policy/denial.js';
import type { Limit } from '../../src/policy/limit.js';
import type { Mode } from '../../src/policy/model.js';
import { answer, combine } from '../../src/quota/answer.js';
import { buildCatalog } from '../../src/quota/catalog.js';
import { noFacts } from '../../src/quota/facts.js';
import { planChecks } from '../../src/quota/plan-checks.js';
import { ANY, Modes, type RolloutSetting } from '../../src/quota/rollout.js';
import { warningLevel } from '../../src/quota/types/count.js';
import { compile, featureOf, limitsOf, lineage } from './support.js';

const policy = compile(`
features: {calls: {type: count, pooled: true, http_status: 402}}
plans: {free: {}}
default_plan: free`);
const feature = featureOf(policy, 'calls');
const FAIR: Limit = { limit: 10, fair_use: true };

describe('3 more of a pooled feature, with 1 held', () => {
  type Row = [string, own: Limit, budget: Limit, parent: Limit, used: number[], reason: string, remaining?: number];
  test.each<Row>([
    ['fit exactly', 10, 6, 20, [6, 2, 16], 'allowed', 3],
    ["fail the holder's own limit first", 10, 6, 20, [7, 6, 20], 'limit_exceeded', 0],
    ["then the member's", 10, 6, 20, [6, 3, 18], 'member_limit_exceeded', 1],
    ["then the parent's", 10, 6, 20, [6, 2, 17], 'parent_limit_exceeded', 2],
    ['are off at a limit of 0', 0, 6, 20, [0, 0, 0], 'feature_disabled', 0],
    ['are over a budget of 0', 10, 0, 20, [0, 0, 0], 'member_limit_exceeded', 0],
    ['always fit fair use', FAIR, 'unlimited', FAIR, [99, 99, 99], 'allowed', 10],
    ['still meet a budget under fair use', FAIR, 6, FAIR, [99, 4, 99], 'member_limit_exceeded', 1],
    ['leave no remainder without a limit', 'unlimited', 'unlimited', 'unlimited', [9, 9, 9], 'allowed', undefined],
  ])('%s', (_, own, budget, parent, used, reason, remaining) => {
    const line = lineage(
      { overrides: limitsOf({ calls: own }), budgets: new Map([['calls', limitsOf({ '': 1, u1: budget })]]) },
      { overrides: limitsOf({ calls: parent }) },
    );
    const book = { catalog: buildCatalog(policy, []), modes: new Modes(policy.rollout, [], true) };
    const request = { tenant: '0', principal: { id: 'u1' } };
    const call = { operation: 'decide', request, book, now: 0, uses: [{ feature, cost: 1 }], amount: 3 };
    const checklist = planChecks(call, { ...noFacts(), lineages: new Map([['tenant:0', line]]) });
    const counts = used.map((each) => ({ used: each, held: 1 }));
    const { denial, features } = answer(checklist, { status: 'done', before: counts, after: counts });
    expect(features[0].usage).toMatchObject({ reason, remaining, used: used[0] });
    expect(denial?.httpStatus).toBe({ allowed: undefined, feature_disabled: 403 }[reason] ?? (denial && 402));
  });
});

test.each([
  [0.8, 10, 8],
  [0.8, 7, 6],
  [0.07, 100, 7],
  [1, 5, 5],
])('warn_at %d of %d is reached at %d', (warnAt, limit, level) => {
  expect(warningLevel({ ...feature, warnAt }, limit)).toBe(level);
});

describe('of several failures', () => {
  // biome-ignore format: one case a line
  test.each<[string, Partial<Record<QuotaReason, Mode>>, denial?: string, wouldDeny?: string]>([
    ['the earliest step denies', { limit_exceeded: 'enforce', feature_disabled: 'enforce' }, 'feature_disabled', undefined],
    ['a tenant comes before a plan', { no_subscription: 'enforce', tenant_required: 'enforce' }, 'tenant_required', undefined],
    ['later steps run after one that is logged', { limit_exceeded: 'enforce', no_subscription: 'log' }, 'limit_exceeded', 'no_subscription'],
    ['none is let through after a denial', { limit_exceeded: 'log', feature_disabled: 'enforce' }, 'feature_disabled', undefined],
    ['the earliest is reported', { parent_limit_exceeded: 'log', member_limit_exceeded: 'display' }, undefined, 'member_limit_exceeded'],
  ])('%s', (_, modes, denial, wouldDeny) => {
    const failures = Object.entries(modes).map(([reason, mode]) => ({ mode, denial: { reason: reason as QuotaReason, message: '', httpStatus: 403 } }));
    const verdict = combine(failures);
    expect([verdict.denial?.reason, verdict.wouldDeny?.reason]).toEqual([denial, wouldDeny]);
  });
});

describe('rollout', () => {
  const holder = 'tenant:1';
  // The weakest first.
  const levels = [
    { name: "the file's mode", written: (mode: Mode) => ({ mode }) },
    { name: 'the runtime mode', runtime: { holder: ANY, feature: ANY } },
    { name: "the file's feature", written: (mode: Mode) => ({ features: new Map([['calls', mode]]) }) },
    { name: 'a runtime feature', runtime: { holder: ANY, feature: 'calls' } },
    { name: "the file's holder", written: (mode: Mode) => ({ holders: new Map([[holder, mode]]) }) },
    { name: 'a runtime holder', runtime: { holder, feature: ANY } },
    { name: 'a runtime holder and feature', runtime: { holder, feature: 'calls' } },
  ];

  test.each(levels)('$name beats every weaker setting', (strongest) => {
    const written = { features: new Map(), holders: new Map() };
    const runtime: RolloutSetting[] = [];
    for (const level of levels.slice(0, levels.indexOf(strongest) + 1)) {
      const mode = level === strongest ? 'log' : 'off';
      Object.assign(written, level.written?.(mode));
      if (level.runtime) runtime.unshift({ ...level.runtime, mode });
    }
    expect(new Modes(written, runtime, true).of(holder, 'calls')).toBe('log');
  });

  test('a setting touches no other holder or feature', () => {
    const modes = new Modes(policy.rollout, [{ holder, feature: 'calls', mode: 'off' }], true);
    expect([modes.of('tenant:2', 'calls'), modes.of(holder, 'seats'), modes.of(holder)]).toEqual(
      Array(3).fill('enforce'),
    );
  });

  test.each<[Mode, Mode]>([
    ['enforce', 'display'],
    ['display', 'display'],
    ['log', 'log'],
    ['off', 'off'],
  ])('the kill switch makes %s act as %s', (mode, acting) => {
    expect(new Modes(policy.rollout, [{ holder, feature: 'calls', mode }], false).of(holder, 'calls')).toBe(acting);
  });
});
