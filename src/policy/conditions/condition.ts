import { shorten } from '../names.js';
import { budget, Fault, StepPool } from './budget.js';
import { attempt, compile, type Run } from './compile.js';
import { expectBool } from './make-node.js';
import { Mistake } from './mistakes.js';
import type { Node } from './node.js';
import { readsOf } from './reads.js';
import { checkSource, Scopes } from './scopes.js';
import type { DeclaredResource, Variables } from './values.js';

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
  /** Its checked tree, for a kind of resource or for one that is not declared. */
  tree(resource?: DeclaredResource): Node;
  evaluate(variables: Variables, pool?: StepPool): Verdict;
}

/** Parses and checks CEL, for each of the kinds of resource that it is written for. */
export function compileCondition(
  source: string,
  scopes = new Scopes(),
  resources: readonly DeclaredResource[] = [],
): Condition | Mistake {
  const plain = program(source, scopes, undefined);
  if (plain instanceof Mistake) return plain;
  const programs = new Map<DeclaredResource, Program>();
  for (const resource of plain.tree.inputs.has('resource') ? resources : []) {
    const found = program(source, scopes, resource);
    if (found instanceof Mistake) return found;
    programs.set(resource, found);
  }

  /** A `when` also runs for actions that its role does not grant. Where their types do not fit it, the values decide. */
  function programFor(resource: DeclaredResource | undefined, fallback: Program): Program {
    if (!resource || !fallback.tree.inputs.has('resource')) return fallback;
    const found = programs.get(resource) ?? program(source, scopes, resource);
    const usable = found instanceof Mistake ? fallback : found;
    programs.set(resource, usable);
    return usable;
  }

  return {
    source,
    readsRoles: readsOf(plain.tree).some(([input, field = 'roles']) => input === 'principal' && field === 'roles'),
    readsAction: plain.tree.inputs.has('action'),
    tree: (resource) => programFor(resource, plain).tree,
    evaluate(variables, pool = new StepPool()) {
      const { run } = programFor(variables.declared, plain);
      budget.refill(pool);
      const result = attempt(run, { variables, pool, locals: [] });
      if (typeof result === 'boolean') return result;
      return {
        cause: result instanceof Fault ? shorten(result.cause, MAX_CAUSE_LENGTH) : 'its result is not true or false',
      };
    },
  };
}

interface Program {
  readonly tree: Node;
  readonly run: Run;
}

function program(source: string, scopes: Scopes, resource: DeclaredResource | undefined): Program | Mistake {
  const tree = checkSource(source, scopes.for(resource));
  if (tree instanceof Mistake) return tree;
  try {
    return { tree, run: compile(expectBool(tree, 'a condition')) };
  } catch (thrown) {
    if (thrown instanceof RangeError) return new Mistake('the condition is too long', { start: 0, end: source.length });
    if (thrown instanceof Mistake) return thrown;
    throw thrown;
  }
}
