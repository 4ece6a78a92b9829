import { describe, expect, test } from 'vitest';
import { planFilter, Unfilterable } from '../../src/filter/filter.js';
import { matchesRow } from '../../src/filter/matches.js';
import { BadColumns, toSql } from '../../src/filter/sql.js';
import { compile, culpritOf, policyOf, times } from '../policy/support.js';
import { DECLARED, NOW } from './random-rows.js';

const ANN = { id: 'ann', roles: ['member'], platformRoles: [] };

const sourceOf = (rule, { filterable = false, roles = {}, ...rest } = {}) => ({
  attributes: { resources: { thing: DECLARED } },
  actions: { read: { resource: 'thing', filterable }, ping: {} },
  roles: { member: { grants: ['read'] }, ...roles },
  platform_roles: { auditor: { grants: ['read'], bypass: ['governance'] } },
  rules: [{ name: 'the-rule', actions: ['read'], ...rule }],
  ...rest,
});

const plan = (source, request = {}) =>
  planFilter(policyOf(source), { action: 'read', tenant: 't', principal: ANN, ...request }, NOW);

describe('the answer', () => {
  const own = sourceOf({ allow_if: 'resource.attrs.owner == principal.id' });

  test.each([
    [own, { principal: { ...ANN, platformRoles: ['auditor'] } }, { matches: 'all' }],
    [sourceOf({ allow_if: 'true', cross_tenant: true }), {}, { matches: 'all' }],
    [own, { action: 'nothing' }, { matches: 'none', reason: 'unknown_action' }],
    [own, { principal: undefined }, { matches: 'none', reason: 'unauthenticated' }],
    [own, { principal: { ...ANN, roles: [] } }, { matches: 'none', reason: 'capability_missing' }],
    [sourceOf({ deny_if: 'principal.id == "ann"' }), {}, { matches: 'none', reason: 'rule_denied' }],
    [sourceOf({ deny_if: 'context.missing' }), {}, { matches: 'none', reason: 'rule_error' }],
    [sourceOf({ allow_if: 'resource.attrs.team in []' }), {}, { matches: 'none', reason: 'no_rule_allows' }],
  ])('is all or none where the row cannot matter (%#)', (source, request, expected) => {
    expect(plan(source, request)).toEqual(expected);
  });

  test('says no more than it must', () => {
    const source = sourceOf({ allow_if: 'principal.id == resource.attrs.owner', cross_tenant: true });
    expect(plan(source).condition).toEqual({ op: 'eq', left: { field: 'attrs.owner', type: 'id' }, right: { value: 'ann' } });
  });

  test('takes an attribute that only another kind declares as absent', () => {
    const source = sourceOf({ deny_if: 'has(resource.attrs.colour)', actions: ['*'] });
    source.attributes.resources.paint = { colour: 'string' };
    source.actions.ping = { resource: 'paint' };
    expect(matchesRow(plan(source), { attrs: { colour: 'red' } })).toBe(true);
  });

  test('keeps out a row whose attribute is of the wrong type', () => {
    const result = plan(sourceOf({ deny_if: 'has(resource.attrs.expires) && resource.attrs.expires <= now' }));
    const rows = [null, '2030-01-01T01:00:00+01:00', 'soon', 7].map((expires) => ({ attrs: { expires } }));
    expect(rows.map((row) => matchesRow(result, row))).toEqual([true, true, false, false]);
  });
});

describe('what cannot be filtered', () => {
  test.each([
    ['resource.attrs.title.matches("^a")', 'matches()'],
    ['resource.attrs.pages + 1.0', 'not a time'],
    ['size(resource.attrs.title)', 'size of a text'],
    ['data.teams[resource.attrs.team]', 'declared attribute'],
    ['resource.attrs.tags[0]', 'declared attribute'],
    ['resource.attrs.tags.filter(x, x == "a")', 'filter()'],
    ['resource.attrs.created.getHours()', 'getHours()'],
    ['vars.shouted', 'upperAscii()'],
  ])('%s is refused, and is an error of a filterable action', (part, why) => {
    const rule = { allow_if: `context.x == ${part}` };
    const variables = { shouted: 'resource.attrs.title.upperAscii()' };
    const asAuditor = () => plan(sourceOf(rule, { variables }), { principal: { ...ANN, platformRoles: ['auditor'] } });
    expect(asAuditor).toThrow(Unfilterable);
    expect(asAuditor).toThrow('rule "the-rule" cannot be filtered');

    const { policy, problems } = compile(sourceOf(rule, { variables, filterable: true }));
    expect(policy).toBeUndefined();
    expect(problems).toMatchObject([{ message: expect.stringContaining(why), hint: expect.stringContaining('"read"') }]);
    expect(culpritOf(problems[0])).toBe(part);
  });

  test('a rule in log mode plays no part, and nor does a role that nothing asks about', () => {
    const roles = { odd: { when: 'resource.attrs.title.matches("a")' } };
    const logged = { deny_if: 'resource.attrs.title.matches("a")', mode: 'log' };
    expect(plan(sourceOf(logged, { roles, filterable: true })).matches).toBe('some');
    expect(() => plan(sourceOf({ deny_if: '"x" in principal.roles' }, { roles }))).toThrow('role "odd" cannot');
  });

  test('an action must name its resource', () => {
    expect(() => plan(sourceOf({ allow_if: 'true' }), { action: 'ping' })).toThrow('"ping" names no resource');
  });

  test('a rule may ask for few of many roles by name, but not look at them all', () => {
    const roles = Object.fromEntries(times(30, (i) => [`r${i}`, { when: `resource.attrs.pages == ${i}` }]));
    const result = plan(sourceOf({ allow_if: '"r7" in principal.roles || "r9" in principal.roles' }, { roles }));
    expect([7, 8, 9].map((pages) => matchesRow(result, { attrs: { pages } }))).toEqual([true, false, true]);
    expect(() => plan(sourceOf({ allow_if: 'size(principal.roles) > 1' }, { roles }))).toThrow('more than 4 roles');
  });

  test.each([
    ['resource.attrs.team in context.list', times(10_001, String), 'more than 10000 tests'],
    ['context.list.all(a, context.list.all(b, resource.attrs.team != a + b))', times(999, String), 'too much work'],
    ['resource.attrs.team in context.list', ['\ud83d'], 'not valid Unicode'],
  ])('%s is refused for values beyond a limit', (allow_if, list, why) => {
    const ask = () => plan(sourceOf({ allow_if }), { context: { list } });
    expect(ask).toThrow(new RegExp(`rule "the-rule".*${why}`));
  });
});

describe('the options for SQL', () => {
  const source = sourceOf({ allow_if: 'resource.attrs.team == context.team' });
  const write = (options, team = 'red') =>
    toSql(plan(source, { context: { team } }), policyOf(source).actions.get('read').resource, { dialect: 'postgres', ...options });

  test('placeholders count up from the first', () => {
    const { where, params } = write({ firstParam: 4 });
    expect(where.match(/\$\d+/g)).toEqual(params.map((_, i) => `$${i + 4}`));
  });

  test.each(['postgres', 'mysql'])('no value is in the text for %s', (dialect) => {
    expect(write({ dialect }, "' OR 1 = 1 --").where).toBe(write({ dialect }).where);
  });

  test.each([
    [{ dialect: 'sqlite' }, '"postgres" or "mysql"'],
    [{ firstParam: 0 }, 'first_param'],
    [{ columns: { owner: 'o' } }, 'did you mean "attrs.owner"?'],
    [{ columns: { 'attrs.owner': '' } }, 'empty name'],
    [{ columns: { id: 'd..id' } }, 'empty name'],
    [{ columns: { id: 'a.b.c.d' } }, 'more than 3 parts'],
    [{ columns: { id: 'a\0' } }, 'no name can hold'],
    [{ columns: { id: 'é'.repeat(32) } }, 'more than 63 bytes'],
  ])('%j is refused', (options, why) => {
    expect(() => write(options)).toThrow(BadColumns);
    expect(() => write(options)).toThrow(why);
  });
});
