import { describe, expect, test } from 'vitest';
import type { Limit } from '../../src/policy/limit.js';
import { allowanceOf } from '../../src/quota/allowance.js';
import { carriedAfter } from '../../src/quota/balance.js';
import { buildCatalog } from '../../src/quota/catalog.js';
import type { Grant, HolderFacts } from '../../src/quota/facts.js';
import { isSubscribed, planOf } from '../../src/quota/plan.js';
import { Timeline } from '../../src/subscription/timeline.js';
import { compile, featureOf, limitsOf, lineage } from './support.js';

const NOW = Date.parse('2026-06-15T00:00:00Z');
const fair = (limit: number): Limit => ({ limit, fair_use: true });

const policy = compile(`
features:
  seats: {type: count, default: 5}
  video: {type: boolean, default: true}
plans:
  free: {}
  basic: {limits: {seats: 20, video: false}}
  pro: {limits: {seats: 100}}
  fair: {limits: {seats: {limit: 50, fair_use: true}}}
  all: {limits: {seats: -1}}
default_plan: free`);
const catalog = buildCatalog(policy, []);
const withoutDefault = { ...catalog, defaultPlan: undefined };

type Facts = Partial<HolderFacts>;
function on(plan: string): Facts {
  const fields = { id: 's', holder: '', plan, interval: 'monthly' } as const;
  return { subscriptions: [new Timeline([], NOW - 1, 30).addRunning(fields, {})] };
}
const granted = (...grants: Partial<Grant>[]) => ({
  grants: grants.map((grant, i) => ({ id: `g${i}`, holder: '', startsAt: NOW - 9, ...grant })),
});
const seats = (limit: Limit, more: Partial<Grant> = {}) => granted({ feature: 'seats', limit, ...more });
const override = (limits: Record<string, Limit>): Facts => ({ overrides: limitsOf(limits) });
const assigned = (limits: Record<string, Limit>): Facts => ({ assignedPlan: { id: 'club', limits: limitsOf(limits) } });

describe('the plan', () => {
  test.each<[string, Facts[], string, boolean]>([
    ['is the default for an unknown holder', [{}], 'free', false],
    ['is that of the subscription', [on('basic')], 'basic', true],
    ['is a granted one before that, even a smaller', [{ ...on('pro'), ...granted({ plan: 'basic' }) }], 'basic', true],
    ['is the grant that started last', [granted({ plan: 'pro', startsAt: NOW - 1 }, { plan: 'all' })], 'pro', true],
    ['is a grant from its first instant', [granted({ plan: 'pro', startsAt: NOW })], 'pro', true],
    ['is no grant that has yet to start', [granted({ plan: 'pro', startsAt: NOW + 1 })], 'free', false],
    ['is no grant at its end', [granted({ plan: 'pro', endsAt: NOW })], 'free', false],
    ['is no revoked grant', [granted({ plan: 'pro', revokedAt: NOW })], 'free', false],
    ["is a child's subscription before its assigned one", [{ ...on('basic'), ...assigned({}) }, {}], 'basic', true],
    ["is the assigned one before the parent's", [assigned({}), on('pro')], 'club', true],
    ["is the nearest ancestor's before the default", [{}, {}, on('pro')], 'pro', true],
    ['skips a grant of a plan that is gone', [{ ...on('basic'), ...granted({ plan: 'gone' }) }], 'basic', true],
    ['is the default when the subscribed one is gone', [on('gone')], 'free', true],
  ])('%s', (_, line, plan, subscribed) => {
    expect(planOf(lineage(...line), catalog, NOW)?.id).toBe(plan);
    expect(isSubscribed(lineage(...line), catalog, NOW)).toBe(subscribed);
  });
});

describe('a number', () => {
  test.each<[string, Facts[], Limit, string]>([
    ["is the feature's default when the plan omits it", [{}], 5, 'default'],
    ["is the plan's", [on('basic')], 20, 'plan'],
    ['is unlimited for -1', [on('all')], 'unlimited', 'plan'],
    ['is raised by a grant', [{ ...on('basic'), ...seats(30) }], 30, 'grant'],
    ['is never lowered by a grant', [{ ...on('basic'), ...seats(10) }], 20, 'plan'],
    ['is not raised at the end of the window', [seats(30, { endsAt: NOW })], 5, 'default'],
    ['is the highest grant', [granted({ feature: 'seats', limit: 9 }, { feature: 'seats', limit: 7 })], 9, 'grant'],
    ['is lowered by an override, whatever is granted', [{ ...seats(30), ...override({ seats: 0 }) }], 0, 'override'],
    ['ignores an override from when it was a boolean', [override({ seats: true })], 5, 'default'],
    ['stays fair use when a grant would make it deny', [{ ...on('fair'), ...seats(900) }], fair(50), 'plan'],
    ['goes from fair use to unlimited by a grant', [{ ...on('fair'), ...seats('unlimited') }], 'unlimited', 'grant'],
    ["of a child without a plan is its parent's", [{}, on('pro')], 100, 'parent'],
    ["of a child whose plan omits it is its parent's", [assigned({}), on('pro')], 100, 'parent'],
    ['of a child is narrowed by its plan', [assigned({ seats: 10 }), on('pro')], 10, 'plan'],
    ['of a child is capped over its plan', [assigned({ seats: 50 }), on('basic')], 20, 'parent'],
    ['of a child is capped over its subscription', [on('pro'), on('basic')], 20, 'parent'],
    ['of a child is capped over its override', [override({ seats: 50 }), on('basic')], 20, 'parent'],
    ['of a child is capped over its grant', [seats('unlimited'), on('basic')], 20, 'parent'],
    ['of a child is capped by its grandparent', [on('pro'), on('all'), override({ seats: 3 })], 3, 'parent'],
    ['of a child is not fair use under a plain number', [on('fair'), on('pro')], 100, 'parent'],
    ["of a child may pass its parent's fair use", [on('pro'), on('fair')], 100, 'plan'],
    ['of a child is fair use under an unlimited parent', [on('fair'), on('all')], fair(50), 'plan'],
  ])('%s', (_, line, limit, source) => {
    expect(allowanceOf(featureOf(policy, 'seats'), lineage(...line), catalog, NOW)).toEqual({ limit, source });
  });

  test.each<[string, Facts[], object | undefined]>([
    ['an override is no plan', [override({ seats: 9 })], undefined],
    ['a child has none either', [{}, {}], undefined],
    ['a subscribed child gets nothing', [on('pro'), {}], { limit: false, source: 'parent' }],
  ])('without a default plan, %s', (_, line, expected) => {
    expect(allowanceOf(featureOf(policy, 'seats'), lineage(...line), withoutDefault, NOW)).toEqual(expected);
  });

  test.each<[string, Facts[], number]>([
    ['raises it', [{}], 40],
    ['yields to an override', [override({ seats: 2 })], 2],
    ['stops at the parent', [{}, on('basic')], 20],
  ])('a personal grant %s', (_, line, limit) => {
    expect(allowanceOf(featureOf(policy, 'seats'), lineage(...line), catalog, NOW, seats(40).grants)?.limit).toBe(
      limit,
    );
  });
});

describe('a boolean', () => {
  test.each<[string, Facts[], boolean]>([
    ['has its default when a global plan omits it', [on('pro')], true],
    ["is off when a tenant's own plan omits it", [assigned({}), on('pro')], false],
    ['is inherited', [{}, on('pro')], true],
    ['is turned on by a grant', [{ ...on('basic'), ...granted({ feature: 'video', limit: true }) }], true],
    ['is not turned off by a grant', [granted({ feature: 'video', limit: false })], true],
    ['needs every ancestor', [override({ video: true }), on('pro'), on('basic')], false],
    ['ignores an override from when it was a count', [{ ...on('basic'), ...override({ video: 30 }) }], false],
  ])('%s', (_, line, isOn) => {
    expect(allowanceOf(featureOf(policy, 'video'), lineage(...line), catalog, NOW)?.limit).toBe(isOn);
  });
});

describe('what a balance of up to three allowances carries', () => {
  // biome-ignore format: one case a line
  test.each<[string, [allowance: Limit | undefined, used: number][], number]>([
    ['is what is left', [[10, 4]], 6],
    ['grows in idle periods, up to the cap', [[10, 0], [10, 0], [10, 0], [10, 0]], 30],
    ['is never a debt', [[10, 99], [10, 1]], 9],
    ['is cut by a smaller allowance', [[100, 0], [2, 1]], 5],
    ['is lost with the plan', [[10, 0], [undefined, 0]], 0],
    ['is lost when the feature is off', [[10, 0], [0, 0]], 0],
    ['is not lowered by fair use', [[fair(10), 99]], 10],
    ['is full after an unlimited period', [['unlimited', 99], [10, 1]], 29],
  ])('%s', (_, periods, carried) => {
    expect(carriedAfter(periods.map(([allowance, used]) => ({ allowance, used, carryOver: 3 })), 0)).toBe(carried);
  });
});
