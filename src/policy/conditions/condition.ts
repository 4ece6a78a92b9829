import type { ASTNode, ParseResult } from '@marcbachmann/cel-js';
import { shorten } from '../names.js';
import { Budget, StepPool } from './budget.js';
import { authorEnvironment, budget, runtimeEnvironment } from './environment.js';
import { type ConditionError, explainMistake } from './mistakes.js';
import { pathOf } from './paths.js';
import { RewriteError, Rewriter } from './rewrite.js';
import type { Variables } from './values.js';

const MAX_CAUSE_LENGTH = 200;

/** A condition that could not say yes or no. */
export interface Failure {
  readonly cause: string;
}

export type Verdict = boolean | Failure;

export interface Condition {
  readonly source: string;
  readonly readsRoles: boolean;
  readonly readsAction: boolean;
  evaluate(variables: Variables, pool?: StepPool): Verdict;
}

interface CelError extends Error {
  readonly code?: string;
  readonly summary?: string;
  readonly node?: ASTNode;
  readonly range?: { readonly start: number; readonly end: number };
}

/** Parses and type-checks CEL. */
export function compileCondition(source: string): Condition | ConditionError {
  let written: ParseResult | undefined;
  try {
    written = authorEnvironment.parse(source);
    const rewriter = new Rewriter();
    const rewritten = rewriter.print(checked(written).ast);
    const program = withoutPlace(() => checked(runtimeEnvironment.parse(rewritten)));
    const { readsRoles, readsAction } = rewriter;
    return {
      source,
      readsRoles,
      readsAction,
      evaluate: (variables, pool = new StepPool()) => run(program, variables, pool),
    };
  } catch (thrown) {
    if (thrown instanceof RangeError) return { message: 'the condition is too long', offset: 0, end: source.length };
    const { summary, message, range: { start: offset, end } = { start: 0, end: source.length } } = thrown as CelError;
    return explainMistake(source, written?.ast, { message: summary ?? message, offset, end });
  }
}

function checked(program: ParseResult): ParseResult {
  const { error, type } = program.check();
  if (error) throw error;
  if (type !== 'bool' && type !== 'dyn')
    throw new Error(`a condition must be true or false, but this is of type ${type}`);
  return program;
}

/** A place in the rewritten text would point at the wrong part of what the author wrote. */
function withoutPlace(compile: () => ParseResult): ParseResult {
  try {
    return compile();
  } catch (error) {
    throw new RewriteError((error as CelError).summary ?? String(error));
  }
}

function run(program: ParseResult, variables: Variables, pool: StepPool): Verdict {
  budget.refill(pool);
  // A missing attribute is an everyday event, and most of an error's cost is a stack that nobody reads.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const result: unknown = program(variables);
    if (budget.isExhausted) return { cause: Budget.EXHAUSTED };
    return typeof result === 'boolean' ? result : { cause: 'its result is not true or false' };
  } catch (error) {
    return { cause: budget.isExhausted ? Budget.EXHAUSTED : shorten(describe(error as CelError), MAX_CAUSE_LENGTH) };
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function describe(error: CelError): string {
  const missing = error.code === 'no_such_key' && error.node && pathOf(error.node);
  if (missing) return `${missing} is missing`;
  const message = error.summary ?? error.message;
  return /overload for '_matches/.test(message) ? 'matches() takes text' : message;
}
