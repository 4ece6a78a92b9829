import fc from 'fast-check';
import { DAY, MINUTE } from './calendar.js';
import type { Exchange, Model } from './model.js';
import { ACTIONS, COUNTED, FEATURES, MEMBERS, PLANS, TENANTS } from './product.js';

/** The name of a method of the model, and its argument. */
export type Step = [name: Exclude<keyof Model, 'books'>, argument: object];

export const take = (model: Model, [name, argument]: Step): Exchange[] => model[name](argument as never);

const among = <Value>(values: readonly Value[]) => fc.constantFrom(...values);
const upTo = (max: number, min = 0) => fc.integer({ min, max });
const maybe = <Value>(value: fc.Arbitrary<Value>, freq = 2) => fc.option(value, { nil: undefined, freq });
const weighted = <Value>(...choices: [number, fc.Arbitrary<Value>][]) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const record = <Fields extends object>(fields: { [Name in keyof Fields]: fc.Arbitrary<Fields[Name]> }) =>
  fc.record(fields, { noNullPrototype: true });

const tenant = among(Object.keys(TENANTS));
const payer = weighted([1, fc.constant('league')], [1, tenant]);
const child = among(Object.keys(TENANTS).filter((name) => TENANTS[name].parent));
const member = among(MEMBERS);
const plan = among(Object.keys(PLANS));
const feature = among(COUNTED);
const action = among(Object.keys(ACTIONS));
const target = fc.oneof(action, feature);
const amount = weighted([5, upTo(3)], [1, upTo(15)]);
const key = upTo(11).map((number) => `k${number}`);
const use = { tenant, member, target, amount, key: maybe(key) };

const plainLimit = weighted<unknown>([6, upTo(20)], [1, fc.constant('unlimited')]);
const limit = weighted([6, plainLimit], [1, record({ limit: upTo(20, 1), fair_use: fc.constant(true) })]);
const cell = weighted<{ feature: string; limit: unknown }>(
  [6, record({ feature, limit })],
  [1, record({ feature: fc.constant('reports'), limit: fc.boolean() })],
);
const limits = fc
  .array(weighted([1, cell], [3, record({ feature, limit: upTo(4) })]), { maxLength: 2 })
  .map((cells) => Object.fromEntries(cells.map((each) => [each.feature, each.limit])));
const holder = tenant.map((id) => `tenant:${id}`);
const window = { startsInDays: among([0, 0, -40, 3, 20]), days: among([1, 7, 45, 200]) };

function step(weight: number, name: Step[0], fields: object, more = fc.constant({}) as fc.Arbitrary<object>) {
  const arbitrary = fc.tuple(record(fields), more).map(([some, others]): Step => [name, { ...some, ...others }]);
  return { weight, arbitrary };
}

export const anyStep = fc.oneof(
  step(20, 'consume', { ...use, strict: fc.boolean() }),
  step(8, 'consume', { ...use, target: among(['calls', 'use.tokens']), amount: upTo(6, 2), strict: fc.boolean() }),
  step(8, 'reserve', { ...use, target: action, key, seconds: among([1, 60, 3600, 86_400]) }),
  step(10, 'again', {
    back: upTo(3, 1),
    as: among(['consume', 'consume', 'reserve', 'release', 'refund']),
    amount: weighted([2, fc.constant(undefined)], [1, amount]),
    strict: fc.boolean(),
  }),
  step(2, 'release', { ...use, key }),
  step(8, 'refund', { ...use, daysAgo: maybe(among([1, 3, 7, 20, 31, 70]), 4) }),
  step(3, 'decide', { tenant, member, target: action, amount }),
  step(8, 'look', { tenant, member }),
  step(6, 'wait', { milliseconds: among([1, 1000, MINUTE, 60 * MINUTE, DAY, 3 * DAY, 10 * DAY, 31 * DAY, 250 * DAY]) }),
  step(4, 'waitForReset', { tenant, feature: among(COUNTED.filter((name) => FEATURES[name].reset)), early: upTo(1) }),
  step(3, 'subscribe', { tenant: payer, plan, trialDays: among([undefined, undefined, 7]) }),
  step(2, 'changePlan', { tenant: payer, plan }),
  step(1, 'cancel', { tenant: payer, force: fc.boolean() }),
  step(1, 'payment', { tenant: payer }),
  step(3, 'grant', { holder, gift: fc.oneof(record({ plan }), cell), ...window }),
  step(1, 'grant', {
    holder: member.map((id) => `principal:${id}`),
    gift: record({ feature: fc.constant('exports'), limit }),
    ...window,
  }),
  step(1, 'revoke', {}),
  step(2, 'setPlanLimit', { plan }, cell),
  step(1, 'setPlanLimit', { plan, feature }),
  step(3, 'assign', { tenant: child, limits: maybe(limits, 4) }),
  step(2, 'override', { tenant }, cell),
  step(1, 'deleteOverride', {}),
  step(4, 'budget', { tenant, feature, member: maybe(member), limit: weighted([3, upTo(3)], [1, plainLimit]) }),
  step(1, 'deleteBudget', {}),
  step(2, 'setUsage', { tenant, feature, used: upTo(12) }),
  step(1, 'setMode', { feature: among(Object.keys(FEATURES)), mode: among(['log', 'display', 'enforce']) }),
);
