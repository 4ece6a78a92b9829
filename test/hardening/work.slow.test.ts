import { expect, test, vi } from 'vitest';
import { checkAccess, checkCapabilities } from '../../src/access/check-access.js';
import { Budget } from '../../src/policy/conditions/budget.js';
import { policyOf, times } from '../policy/support.js';
import { startTollgate } from '../support/tollgate.js';

const ones = (length: number) => times(length, () => 1);
const LOOP = 'context.a.exists(x, x == 2)';
const rules = (count: number, rule: object, prefix = 'r') =>
  times(count, (i) => ({ name: `${prefix}${1000 + i}`, actions: ['a'], ...rule }));
const check = (list: object[], context, trace?) =>
  checkAccess(policyOf({ actions: { a: { open_to: 'everyone' } }, rules: list }), { action: 'a', context }, 0, trace);

test.each([
  [LOOP, { a: ones(30_000) }],
  ['tenant in context.a', { a: ones(300_000) }],
  ['context.a != context.b', { a: ones(200_000), b: ones(200_000) }],
  ['context.a.startsWith(context.b)', { a: 'a'.repeat(500_000), b: `${'a'.repeat(499_999)}b` }],
  ['context.a.join("") == "x"', { a: times(300_000, () => '') }],
])('many rules share one budget: %s', (deny_if, context) => {
  expect(check(rules(1, { deny_if }), context).denial).toBeUndefined();
  expect(check(rules(50, { deny_if }), context).denial).toMatchObject({
    reason: 'rule_error',
    message: expect.stringContaining(Budget.EXHAUSTED),
  });
});

test('looking into a large value costs nothing', () => {
  const deny_if =
    'size(context.a) == 0 || context.a[0] == 2 || context.?a.orValue([]).size() == 0 || context.a == null';
  expect(check(rules(50, { deny_if }), { a: ones(300_000) }).denial).toBeUndefined();
});

test('neither rules in log mode, nor a trace, nor one runaway rule use up the budget of the others', () => {
  const list = [
    ...rules(20, { deny_if: LOOP, mode: 'log' }, 'a'),
    ...rules(1, { allow_if: `context.a.all(y, ${LOOP})` }, 'b'),
    ...rules(20, { allow_if: `!${LOOP}` }, 'c'),
  ];
  for (const trace of [undefined, []]) {
    const { denial, wouldDeny } = check(list, { a: ones(30_000) }, trace);
    expect([denial, wouldDeny?.reason]).toEqual([undefined, 'rule_error']);
  }
});

test('the capabilities of all actions share one budget', () => {
  const policy = policyOf({
    actions: Object.fromEntries(times(50, (i) => [`a${i}`, {}])),
    roles: { r: { when: 'principal.attrs.a.all(x, x != action)', grants: ['*'] } },
  });
  const granted = (length: number) => {
    const principal = { id: 'u1', roles: [], platformRoles: [], attrs: { a: ones(length) } };
    return [...checkCapabilities(policy, { principal }, 0).values()].filter(({ denial }) => !denial).length;
  };
  expect([granted(100), granted(30_000)]).toEqual([50, 3]);
});

test('a value has one type however it is nested further down, and is still compared in depth', () => {
  const typeIn = (a: unknown) => check(rules(1, { deny_if: 'context.a > 1' }), { a }).denial?.message;
  expect(typeIn([{ k: [[{ k: 1 }]] }])).toContain('no such overload: list > int');
  expect(typeIn([{ k: [[{ k: 1 }]] }])).toBe(typeIn([{ k: [{ k: ['x'] }] }]));
  const same = (a, b) => !check(rules(1, { allow_if: 'context.a == context.b' }), { a, b }).denial;
  expect([same([[[[1]]]], [[[[1]]]]), same([[[[1]]]], [[[['1']]]]), same([[[[1]]]], [[[1]]])]).toEqual([
    true,
    false,
    false,
  ]);
});

test('other calls are served while a batch is being decided', async () => {
  const { call, services } = await startTollgate({
    policy: `
version: 1
actions: {slow: {open_to: everyone}, quick: {open_to: everyone}}
rules: [{name: r, actions: [slow], deny_if: 'context.a.exists(x, context.a.exists(y, x != y))'}]`,
  });
  await call('decide', { action: 'quick' });
  const order: unknown[] = [];
  let quick: Promise<unknown> | undefined;
  vi.spyOn(services.telemetry, 'record').mockImplementation(({ request }) => {
    order.push(request.action);
    quick ??= call('decide', { action: 'quick' });
  });
  await call('decide_batch', { checks: times(150, () => ({ action: 'slow', context: { a: ones(150) } })) });
  await quick;
  expect(order).toHaveLength(151);
  expect(order.at(-1)).toBe('slow');
});
