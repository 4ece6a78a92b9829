import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { bypassesQuota, checkAccess, checkCapabilities } from '../../src/access/check-access.js';
import { policyOf } from '../policy/support.js';

const NOW = Date.parse('2026-01-01T00:00:00Z');
const user = (fields = {}) => ({ id: 'u1', accountState: 'active', roles: [], platformRoles: [], ...fields });
const summary = (denial) => denial && [denial.reason, denial.rule].join(' ').trim();

/** Asks with and without a trace, which must never change the answer. */
function check(policy, request) {
  const trace = [];
  const access = checkAccess(policy, request, NOW);
  expect(checkAccess(policy, request, NOW, trace)).toEqual(access);
  return { ...access, trace, answer: summary(access.denial) ?? 'allowed' };
}

describe('who is asking', () => {
  const policy = policyOf(`
account_states: [new, active]
actions:
  home: {open_to: everyone}
  verify: {open_to: signed_in, min_account_state: new}
  read:
  write:
roles:
  reader: {grants: [read]}
  writer: {inherits: [reader], grants: [write]}
platform_roles:
  support: {grants: [read], bypass: [account_state]}
  staff: {bypass: [quota]}
  root: {inherits: [support, staff]}`);

  it.each([
    ['nope', user(), 'unknown_action'],
    ['__proto__', undefined, 'unknown_action'],
    ['home', undefined, 'allowed'],
    ['home', user({ accountState: 'banned' }), 'allowed'],
    ['verify', undefined, 'unauthenticated'],
    ['read', user({ id: undefined, platformRoles: ['root'] }), 'unauthenticated'],
    ['verify', user({ accountState: 'new' }), 'allowed'],
    ['verify', user({ accountState: 'banned' }), 'account_state'],
    ['verify', user({ accountState: undefined }), 'account_state'],
    ['read', user({ accountState: 'new' }), 'account_state'],
    ['read', user({ accountState: 'banned', platformRoles: ['root'] }), 'allowed'],
    ['read', user({ roles: ['janitor', 'writer'] }), 'allowed'],
    ['write', user({ roles: ['reader'] }), 'capability_missing'],
    ['read', user({ roles: ['support', 'constructor'], platformRoles: ['reader'] }), 'capability_missing'],
  ])('%s by %j: %s', (action, principal, answer) => {
    expect(check(policy, { action, principal }).answer).toBe(answer);
    const capability = checkCapabilities(policy, { principal }, NOW).get(action);
    expect(capability ? (capability.denial?.reason ?? 'allowed') : 'unknown_action').toBe(answer);
  });

  it.each([
    ['nope', user(), 403, 'The policy has no action "nope".'],
    ['read', undefined, 401, 'Action "read" needs a principal with an id.'],
    [
      'read',
      user({ accountState: 'new' }),
      403,
      'Action "read" needs account state "active", but the principal is only "new".',
    ],
    [
      'read',
      user({ accountState: 'x' }),
      403,
      'Action "read" needs account state "active", but the policy does not list "x".',
    ],
    ['read', user(), 403, 'No role of the principal grants "read".'],
  ])('words a denial (%#)', (action, principal, httpStatus, message) => {
    expect(check(policy, { action, principal }).denial).toMatchObject({ httpStatus, message });
  });

  it.each([
    [user({ platformRoles: ['root'] }), true],
    [user({ platformRoles: ['support'], roles: ['staff'] }), false],
    [user({ platformRoles: ['staff'], id: undefined }), false],
    [undefined, false],
  ])('%j bypasses quota: %s', (principal, bypasses) => {
    expect(bypassesQuota(policy, principal)).toBe(bypasses);
    expect(check(policy, { action: 'home', principal }).bypassesQuota).toBe(bypasses);
  });
});

describe('rules', () => {
  const FAILS = 'context.absent';
  const allow = (name, allow_if) => ({ name, actions: ['act'], allow_if });
  const cross = (name, condition) => ({ ...allow(name, condition), cross_tenant: true });
  const deny = (name, deny_if) => ({ name, actions: ['act'], deny_if });
  const log = (name, condition) => ({ ...deny(name, condition), mode: 'log' });
  const policyWith = (rules) =>
    policyOf({
      actions: { act: { open_to: 'everyone' } },
      platform_roles: { root: { bypass: ['governance'] } },
      rules,
    });
  const ask = (rules, request = {}) => check(policyWith(rules), { action: 'act', tenant: 't', ...request });

  it.each([
    [[], 'allowed', 'cross_tenant'],
    [[deny('a', false)], 'allowed', 'cross_tenant'],
    [[cross('a', true), deny('b', true)], 'rule_denied b', 'rule_denied b'],
    [[deny('b', true), deny('a', FAILS)], 'rule_error a', 'rule_error a'],
    [[deny('b', FAILS), deny('a', true)], 'rule_denied a', 'rule_denied a'],
    [[allow('a', false)], 'no_rule_allows', 'cross_tenant'],
    [[allow('a', FAILS), allow('b', true)], 'allowed', 'cross_tenant'],
    [[allow('c', FAILS), allow('b', FAILS), allow('a', false)], 'rule_error b', 'cross_tenant'],
    [[allow('a', false), cross('b', true)], 'allowed', 'allowed'],
    [[cross('a', FAILS), cross('b', true)], 'allowed', 'allowed'],
    [[cross('a', FAILS), allow('b', false)], 'rule_error a', 'rule_error a'],
    [[cross('a', FAILS), allow('b', true)], 'allowed', 'cross_tenant'],
  ])('%j: %s at home, %s abroad', (rules, home, abroad) => {
    expect(ask(rules, { resource: { tenant: 't' } }).answer).toBe(home);
    expect(ask(rules, { resource: {} }).answer).toBe(home);
    expect(ask(rules, { resource: { tenant: 'other' } }).answer).toBe(abroad);
    expect(ask(rules, { resource: { tenant: 't' }, tenant: undefined }).answer).toBe(abroad);
  });

  it.each([
    [[log('a', false)], 'allowed', undefined],
    [[log('b', true), log('a', true)], 'allowed', 'rule_denied a'],
    [[log('a', FAILS)], 'allowed', 'rule_error a'],
    [[log('b', true), deny('a', true)], 'rule_denied a', 'rule_denied b'],
    [[log('a', true), allow('b', false)], 'no_rule_allows', 'rule_denied a'],
  ])('in log mode only report: %j', (rules, answer, wouldDeny) => {
    const access = ask(rules);
    expect([access.answer, summary(access.wouldDeny)]).toEqual([answer, wouldDeny]);
  });

  it('are all skipped by a governance bypass, which needs an id', () => {
    const answerFor = (id) =>
      ask([deny('a', true)], { principal: user({ id, platformRoles: ['root'] }), resource: { tenant: 'other' } })
        .answer;
    expect([answerFor('u1'), answerFor(undefined)]).toEqual(['allowed', 'rule_denied a']);
  });

  it('see no roles without an id, an empty tenant without one, and the time passed in', () => {
    const rules = [allow('a', 'principal.roles == [] && tenant == "" && now == timestamp("2026-01-01T00:00:00Z")')];
    expect(ask(rules, { principal: user({ id: undefined, roles: ['x'] }), tenant: undefined }).answer).toBe('allowed');
  });

  it.each([
    [{ ...deny('a', true), message: 'Locked.' }, 'Locked.'],
    [{ ...allow('a', false), message: 'Owners only.' }, 'Owners only.'],
    [{ ...deny('a', FAILS), message: 'Locked.' }, 'Rule "a" could not be evaluated: context.absent is missing.'],
    [deny('a', true), 'Rule "a" denies "act".'],
  ])('word their denial (%#)', (rule, message) => {
    expect(ask([rule]).denial.message).toBe(message);
  });

  it('are no part of capabilities', () => {
    expect(checkCapabilities(policyWith([deny('a', true)]), {}, NOW).get('act').denial).toBeUndefined();
  });

  it('are each traced, with the steps of the chain', () => {
    const { trace } = ask([log('a', true), deny('b', false), allow('c', FAILS), allow('d', true)]);
    expect(trace.map(({ step, rule = '', outcome }) => `${step} ${rule}: ${outcome}`)).toEqual([
      'action : passed',
      'principal : skipped',
      'account_state : skipped',
      'role : skipped',
      'deny_if a: would_fail',
      'deny_if b: passed',
      'deny_rules : passed',
      'cross_tenant : passed',
      'allow_if c: failed',
      'allow_if d: passed',
      'allow_rules d: passed',
    ]);
    expect(trace[8].detail).toBe('The condition of "c" could not be evaluated: context.absent is missing.');
  });

  it('never let more in when a condition fails than when it is true or false', () => {
    const rule = fc.tuple(fc.constantFrom(allow, cross, deny, log), fc.constantFrom(true, false, FAILS));
    const property = fc.property(fc.array(rule, { maxLength: 4 }), fc.constantFrom('t', 'other'), (specs, tenant) => {
      const allows = (instead) => {
        const rules = specs.map(([make, condition], i) => make(`r${i}`, condition === FAILS ? instead : condition));
        return ask(rules, { resource: { tenant } }).answer === 'allowed';
      };
      expect(!allows(FAILS) || (allows(true) && allows(false))).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});

describe('roles held by a condition', () => {
  const policy = policyOf(`
actions:
  read:
  audit:
  post: &open {open_to: signed_in}
  vote: *open
  edit: *open
  join: *open
  wave: *open
roles:
  reader: {grants: [read]}
  writer: {inherits: [reader]}
  adult: {when: principal.attrs.age >= 18, inherits: [reader]}
  auditor: {when: '"reader" in principal.roles && action == "audit"', grants: [audit, read]}
rules:
  - {name: post, actions: [post], deny_if: '"banned" in principal.roles'}
  - {name: vote, actions: [vote], allow_if: '"adult" in principal.roles'}
  - {name: edit, actions: [edit], allow_if: '"reader" in principal.roles'}
  - {name: join, actions: [join], allow_if: '!("adult" in principal.roles)'}
  - {name: wave, actions: [wave], deny_if: principal.id == "x"}`);
  const adult = { attrs: { age: 30 } };
  const child = { attrs: { age: 9 } };

  it.each([
    ['read', adult, 'allowed'],
    ['read', child, 'capability_missing'],
    ['read', {}, 'capability_missing'],
    ['audit', { roles: ['writer'] }, 'allowed'],
    ['audit', adult, 'capability_missing'],
    ['edit', adult, 'allowed'],
    ['post', child, 'allowed'],
    ['post', { ...child, roles: ['writer', 'banned'] }, 'rule_denied post'],
    ['post', {}, 'rule_error post'],
    ['post', { roles: ['adult'] }, 'allowed'],
    ['wave', {}, 'allowed'],
    ['vote', child, 'no_rule_allows'],
    ['vote', {}, 'rule_error vote'],
    ['join', child, 'allowed'],
    ['join', {}, 'rule_error join'],
    ['edit', { roles: ['writer'] }, 'allowed'],
  ])('%s by %j: %s', (action, fields, answer) => {
    expect(check(policy, { action, principal: user(fields) }).answer).toBe(answer);
  });

  it.each(['read', 'post'])('name the role and the missing attribute when %s is denied', (action) => {
    const { denial } = check(policy, { action, principal: user() });
    expect(denial.message).toContain('the condition of role "adult" failed: principal.attrs.age is missing.');
  });

  it('are worked out again for each capability when they read the action', () => {
    const byAction = policyOf('actions: {a: , b: , c: }\nroles: {r: {when: action == "b", grants: ["*"]}}');
    const capabilities = [...checkCapabilities(byAction, { principal: user() }, NOW).values()];
    expect(capabilities.map(({ denial }) => !denial)).toEqual([false, true, false]);
  });

  it('run only when needed, and once', () => {
    const lazy = policyOf('actions: {a: , b: }\nroles: {r: {when: true, grants: ["*"]}, s: {grants: [a]}}');
    const evaluate = vi.spyOn(lazy.conditionalRoles[0].when, 'evaluate');
    checkAccess(lazy, { action: 'a', principal: user({ roles: ['s'] }) }, NOW);
    expect(evaluate).not.toHaveBeenCalled();
    checkCapabilities(lazy, { principal: user() }, NOW);
    expect(evaluate).toHaveBeenCalledOnce();
  });
});
