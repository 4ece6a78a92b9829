import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Budget } from '../../src/policy/conditions/budget.js';
import { compileCondition } from '../../src/policy/conditions/condition.js';
import { evaluate } from './evaluate.js';
import { times } from './support.js';

const EXHAUSTED = { cause: Budget.EXHAUSTED };

describe('a condition', () => {
  it.each([
    // Ids and whole numbers
    'principal.id == 7 && 12 == tenant && principal.id != 8',
    'context.owner == principal.id && principal["id"] == context.owner',
    'principal.id in [7, 8] && principal.id in [7, "x"] && principal.id in context.ids',
    'context.owner in [tenant, principal.id]',
    'context.ids.exists(id, id == principal.id)',
    'cel.bind(me, principal.id, me == context.owner)',
    'principal.?id.orValue("") == context.owner',
    'context.half != principal.id && context.nothing != principal.id',
    'context.owner != "7"',
    '!["7"].exists(tenant, tenant == context.owner)',
    // JSON's numbers with CEL's integers
    'context.n + 1 == 3 && 1 - context.n == -1 && context.n * 2 > 3 && context.n / 4 == 0.5',
    'context.n % 2 == 0 && context.n % context.n == 0',
    'size(context.ids) == context.n && context.n in [1, 2] && context.ids == [7, 8]',
    'context.words[context.n - 1] == "b"',
    // Absent values
    '!has(resource.id) && !has(principal.account_state) && has(principal.id) && !has(resource.attrs.x)',
    'context.?absent.orValue(1) == 1',
    'context.absent || true',
    'context.nothing == null && context.text != null',
    // Names that JavaScript treats specially
    'context.odd.constructor == 1 && context.odd["__proto__"] == 2 && data["__proto__"].constructor == 1',
    '!has(context.constructor) && !("toString" in context) && !has(data.users.__proto__)',
    // Everything that is printed again
    'data.users[principal.id].team == "red" && action == "read"',
    '"a" in context.mixed && context.rows.exists(row, row.a == "x") && context.rows.all(row, has(row.a))',
    'context.ids.map(i, i * 2).filter(i, i > 14).size() == 1 && context.ids.exists_one(i, i == 7)',
    'context.ids.map(i, i > 7, [i]) == [[8.0]]',
    'context.words.all(w, w.matches("^[ab]$") && context.text.contains(w) && context.text.indexOf(w, 0) >= 0)',
    'context.words.join("-").split("-") == context.words && context.words.join(context.text) == "aabcb"',
    'context.text.matches(context.words[1]) && "ABC".matches("(?i)^abc$")',
    '(context.n > 1 ? "a" : "b") == "a" && -context.n == -2 && {"a": 1}.a == 1',
    '!((true || false) && false) && 2 - (1 - 1) == 2 && (false || (false || true))',
    String.raw`r"\d" == "\\d" && """a""" == 'a' && 0x10 == 16 && 1u == 1u && b"a" == b'a' // a comment`,
    'now - duration("30m") == timestamp("2026-03-29T01:00:00+01:00") && now > timestamp(0)',
    'duration("90m").getHours() == 1',
    times(400, (i) => `context.n == ${401 - i}`).join(' || '),
  ])('is true: %s', (source) => {
    expect(evaluate(source)).toBe(true);
  });

  it.each([
    ['resource.attrs.owner == principal.id', 'resource.attrs.owner is missing'],
    ['resource.id == resource.tenant', 'resource.id is missing'],
    ['principal.account_state != "banned"', 'principal.account_state is missing'],
    ['context.toString == 1', 'context.toString is missing'],
    ['context[context.ids] == 1', 'No such key: a list'],
    ['context.n', 'its result is not true or false'],
    ['context.huge != principal.id', '1e+300 is too large to compare with an id; send it as text'],
    ['context.n % 0 > 1', 'division by zero'],
    ['context.n.matches("2")', 'matches() takes text'],
    ['now.getHours(context.text) == 1', '"abc" is not an IANA time zone'],
    [
      'timestamp("2026-01-01T00:00:00.000") < now',
      '"2026-01-01T00:00:00.000" is not a time such as 2026-01-31T08:00:00Z',
    ],
  ])('fails: %s', (source, cause) => {
    expect(evaluate(source)).toEqual({ cause });
  });

  it.each([
    ['principal.rolez == []', 'principal has no field "rolez"'],
    ['has(resource.tennant)', 'resource has no field "tennant"'],
    ['user.id == "1"', 'unknown variable "user"'],
    ['principal.id', 'a condition must be true or false, but this is of type string'],
    ['action == 7', 'no such overload: string == int'],
    ['tenant.matches("(?=a)")', 'not an RE2 pattern'],
    ['_asId(1) == "1"', 'unknown function "_asId"'],
    ['bytes(tenant).json().a == 1', 'json() is not available'],
    [`${times(20_000, () => '1').join('+')} > 0`, 'the condition is too long'],
  ])('is refused (%#)', (source, message) => {
    expect(compileCondition(source)).toMatchObject({ message: expect.stringContaining(message) });
  });

  it.each([
    ['"a" in principal.roles', true],
    ['"a" in principal["roles"]', true],
    ['principal.?roles.hasValue()', true],
    ['cel.bind(p, principal, "a" in p.roles)', true],
    ['[principal].exists(p, "a" in p.roles)', true],
    ['"a" in principal.platform_roles && principal["id"] == "a"', false],
    ['context.all.exists(principal, "a" in principal.roles)', false],
  ])('knows whether it reads roles: %s', (source, readsRoles) => {
    expect(compileCondition(source)).toMatchObject({ readsRoles });
  });

  it('compiles searches nested in each other without doubling', () => {
    const nested = times(40, () => 0).reduce((inner) => `string(context.text.contains(${inner}))`, 'tenant');
    expect(evaluate(`${nested} == "false"`)).toBe(true);
  });

  it('leaves stack traces on for the rest of the process', () => {
    evaluate('context.absent');
    expect(new Error().stack).toContain('conditions.test.ts');
  });
});

describe('times', () => {
  afterEach(() => vi.unstubAllEnvs());

  it.each(['UTC', 'Europe/Berlin', 'Pacific/Auckland'])('read the same on a machine in %s', (zone) => {
    vi.stubEnv('TZ', zone);
    // Berlin's clocks skip 02:30 on this day.
    expect(evaluate('now.getHours("Africa/Cairo") == 2 && now.getDate("America/New_York") == 28')).toBe(true);
    expect(evaluate('timestamp("2026-07-01T00:00:00Z").getDayOfYear() == 181')).toBe(true);
  });
});

describe('the work budget', () => {
  const list = (length, item: unknown = 1) => times(length, () => item);

  it.each([
    ['context.a.all(x, context.a.all(y, x == y))', { a: list(5000) }],
    ['context.a.all(x, x.absent)', { a: list(400_000) }],
    ['context.a.exists(x, x in context.b)', { a: list(5000), b: list(100_000, 2) }],
    ['context.a.all(x, context.b == context.c)', { a: list(5000), b: list(100_000), c: list(100_000) }],
    ['context.a.all(x, context.b.size() > 0)', { a: list(5000), b: 'a'.repeat(900_000) }],
    ['context.a.map(x, context.b) == context.a.map(x, context.c)', { a: list(5000), b: list(50_000), c: list(50_000) }],
    ['context.a.join(context.b) != ""', { a: list(100_000, ''), b: 'a'.repeat(600) }],
    ['context.a.lastIndexOf(context.b) > 0', { a: 'a'.repeat(600_000), b: `${'a'.repeat(300_000)}b` }],
    ['context.a.matches("a[ab]{500}c")', { a: 'a'.repeat(900_000) }],
    ['context.a.exists(x, tenant.matches(x))', { a: list(5000, '(?i)[b-\u{1E942}]') }],
    ['context.a.exists(x, now.getHours(x) == 9)', { a: list(50_000, 'UTC') }],
    ['context.a.all(x, context.a.all(y, true)) || true', { a: list(5000) }],
  ])('stops %s', (source, context) => {
    expect(evaluate(source, context)).toEqual(EXHAUSTED);
  });

  it.each([
    ['context.a.all(x, x > 0 && x < 10)', { a: list(10_000) }],
    ['!(principal.id in context.a)', { a: list(400_000) }],
    ['context.a.all(x, x in context.b)', { a: list(1000, '5'), b: Object.fromEntries(times(20_000, (i) => [i, i])) }],
    ['!context.a.matches("^(a+)+$")', { a: `${'a'.repeat(100_000)}!` }],
  ])('has room for %s', (source, context) => {
    expect(evaluate(source, context)).toBe(true);
  });

  it('refuses a long duration before parsing it', () => {
    const verdict = evaluate('duration(context.a) > duration("1s")', { a: '1'.repeat(900_000) });
    expect(verdict).toEqual({ cause: expect.stringContaining('is not a duration') });
  });

  it('stops any nesting of loops over a request of up to 1 MiB, and is whole again afterwards', () => {
    const loop = fc.constantFrom(
      'all(x, #)',
      'exists(x, !#)',
      'exists_one(x, #)',
      'filter(x, #) == []',
      'map(x, #) == []',
    );
    const property = fc.property(
      fc.array(loop, { minLength: 2, maxLength: 5 }),
      fc.integer({ min: 2000, max: 200_000 }),
      fc.constantFrom(1, 'a', null, [], {}),
      (loops, length, item) => {
        const source = loops.reduce((body, outer) => `(context.a.${outer.replace('#', body)})`, 'true');
        expect(evaluate(source, { a: list(length, item) })).toEqual(EXHAUSTED);
        expect(evaluate(source, { a: [item] })).toBeTypeOf('boolean');
      },
    );
    fc.assert(property, { seed: 1, numRuns: 25 });
  });
});
