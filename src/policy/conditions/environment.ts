import { Environment } from '@marcbachmann/cel-js';
import { Budget } from './budget.js';
import { compileRegex, matchesLinearly } from './regex.js';
import { PrincipalValue, ResourceValue } from './values.js';

const DYNAMIC = 'map<string, dyn>';
const SEARCH_COMPARISONS_PER_STEP = 64;

/** Evaluation is synchronous, so one budget serves every condition in turn. */
export const budget = new Budget();

function createEnvironment(): Environment {
  const environment = new Environment({ homogeneousAggregateLiterals: false, enableOptionalTypes: true })
    .registerType('Principal', {
      ctor: PrincipalValue,
      fields: {
        id: 'string',
        account_state: 'string',
        roles: 'list<string>',
        platform_roles: 'list<string>',
        attrs: DYNAMIC,
      },
    })
    .registerType('Resource', {
      ctor: ResourceValue,
      fields: { kind: 'string', id: 'string', tenant: 'string', attrs: DYNAMIC },
    })
    .registerVariable('principal', 'Principal')
    .registerVariable('resource', 'Resource')
    .registerVariable('tenant', 'string')
    .registerVariable('action', 'string')
    .registerVariable('context', DYNAMIC)
    .registerVariable('data', DYNAMIC)
    .registerVariable('now', 'google.protobuf.Timestamp');

  // JSON has only doubles, so without these `context.count + 1` would fail on every request.
  for (const [operator, apply] of Object.entries(ARITHMETIC)) {
    const mixed = (a: number | bigint, b: number | bigint) => apply(Number(a), Number(b));
    environment.registerOperator(`double ${operator} int: double`, mixed);
    environment.registerOperator(`int ${operator} double: double`, mixed);
  }
  return environment;
}

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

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
  .registerFunction('_loop(A, int): A', (items: unknown, stepsEach: bigint) => {
    budget.spend(sizeOf(items) * Number(stepsEach));
    return items;
  })
  .registerFunction('_search(A, dyn): A', (haystack: unknown, needle: unknown) => {
    budget.spend((sizeOf(haystack) * sizeOf(needle)) / SEARCH_COMPARISONS_PER_STEP);
    return haystack;
  })
  .registerFunction('_matches(string, string): bool', (text: string, pattern: string) =>
    matchesLinearly(text, compileRegex(pattern), budget),
  );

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
