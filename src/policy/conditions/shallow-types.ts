import { Environment } from '@marcbachmann/cel-js';

const MAX_LEVELS = 2;

/** The part of cel-js's evaluator that finds the type of a value. The library does not export it. */
interface Evaluator {
  debugType(value: unknown): unknown;
  debugTypeDeep(value: unknown): unknown;
}

/**
 * cel-js gives each shape of nested lists and maps a type of its own and keeps it for good, and callers choose the
 * shapes. This makes it see `dyn` below the second level, which leaves a few dozen types.
 */
export function keepTypesShallow(): void {
  const prototype = evaluatorPrototype();
  const { debugTypeDeep } = prototype;
  let level = 0;
  prototype.debugTypeDeep = function (value) {
    if (level === MAX_LEVELS || typeof value !== 'object') return this.debugType(value);
    level++;
    try {
      return debugTypeDeep.call(this, value);
    } finally {
      level--;
    }
  };
}

/** A macro is handed the evaluator. */
function evaluatorPrototype(): Evaluator {
  const macro = { typeCheck: (checker: { dynType: unknown }) => checker.dynType, evaluate: Object.getPrototypeOf };
  return new Environment().registerFunction('evaluator(ast): dyn', () => macro).evaluate('evaluator(0)');
}
