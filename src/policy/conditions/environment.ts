import { Environment } from '@marcbachmann/cel-js';
import { Budget } from './budget.js';
import { compileComputedRegex, compileRegex, matchesLinearly } from './regex.js';
import { keepTypesShallow } from './shallow-types.js';
import { dayOfYear, shortDuration, wallClock, zonedTimestamp } from './time.js';
import { DYNAMIC, FIELDS, PrincipalValue, ResourceValue } from './values.js';

const TIMESTAMP = 'google.protobuf.Timestamp';
const SEARCH_COMPARISONS_PER_STEP = 64;

/** Evaluation is synchronous, so one budget serves every condition in turn. */
export const budget = new Budget();

function createEnvironment(): Environment {
  const environment = new Environment({ homogeneousAggregateLiterals: false, enableOptionalTypes: true })
    .registerType('Principal', { ctor: PrincipalValue, fields: FIELDS.get('principal') })
    .registerType('Resource', { ctor: ResourceValue, fields: FIELDS.get('resource') })
    .registerVariable('principal', 'Principal')
    .registerVariable('resource', 'Resource')
    .registerVariable('tenant', 'string')
    .registerVariable('action', 'string')
    .registerVariable('context', DYNAMIC)
    .registerVariable('data', DYNAMIC)
    .registerVariable('now', TIMESTAMP);

  // JSON has only doubles, so without these `context.count + 1` would fail on every request.
  for (const [operator, apply] of Object.entries(ARITHMETIC)) {
    const mixed = (a: number | bigint, b: number | bigint) => apply(Number(a), Number(b));
    environment.registerOperator(`double ${operator} int: double`, mixed);
    environment.registerOperator(`int ${operator} double: double`, mixed);
  }
  return environment.registerOperator('double % double: double', remainder);
}

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / divisor(b),
  '%': remainder,
};

function remainder(a: number, b: number): number {
  return a % divisor(b);
}

/** NaN would make a `deny_if` quietly false. */
function divisor(value: number): number {
  if (value === 0) throw new Error('division by zero');
  return value;
}

/** Checks conditions as authors write them, where an id may be compared with a number. */
export const authorEnvironment = createEnvironment()
  .registerOperator('string == int', () => false)
  .registerOperator('string in list<int>', () => false);

/** Runs conditions after `rewrite`, which calls the functions below. */
export const runtimeEnvironment = createEnvironment()
  .registerFunction('_asId(dyn): dyn', asId)
  .registerFunction('_asIds(dyn): dyn', (values: unknown) => (Array.isArray(values) ? values.map(asId) : values))
  .registerFunction('_read(A): A', (value: unknown) => {
    budget.spendOn(value);
    return value;
  })
  .registerFunction('_readText(A): A', (value: unknown) => {
    budget.spendOnText(value);
    return value;
  })
  .registerFunction('_scan(A): A', (items: unknown) => {
    if (!(items instanceof Map)) budget.spendOn(items);
    return items;
  })
  .registerFunction('_loop(A, int): A', (items: unknown, stepsEach: bigint) => {
    budget.spend(sizeOf(items) * Number(stepsEach));
    return items;
  })
  .registerFunction('_search(A, dyn): A', (haystack: unknown, needle: unknown) => {
    budget.spend((sizeOf(haystack) * sizeOf(needle)) / SEARCH_COMPARISONS_PER_STEP);
    return haystack;
  })
  .registerFunction('_join(A, dyn): A', (items: unknown, separator: unknown) => {
    budget.spend(sizeOf(items) * sizeOf(separator));
    return items;
  })
  .registerFunction('_matches(string, string): bool', (text: string, pattern: string) =>
    matchesLinearly(text, compileRegex(pattern), budget),
  )
  .registerFunction('_matchesComputed(string, string): bool', (text: string, pattern: string) =>
    matchesLinearly(text, compileComputedRegex(pattern, budget), budget),
  )
  .registerFunction('_durationText(A): A', shortDuration)
  .registerFunction('_timestampText(A): A', zonedTimestamp)
  .registerFunction(`_wallClock(${TIMESTAMP}, string): ${TIMESTAMP}`, wallClock)
  .registerFunction(`_dayOfYear(${TIMESTAMP}): int`, dayOfYear);

keepTypesShallow();

function asId(value: unknown): unknown {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  // Past 2^53 a number has lost digits, and "not equal" could be wrong.
  if (Number.isInteger(value)) throw new Error(`${value} is too large to compare with an id; send it as text`);
  return value;
}

function sizeOf(value: unknown): number {
  if (value instanceof Map) return value.size;
  return typeof value === 'string' || Array.isArray(value) ? value.length : 1;
}
