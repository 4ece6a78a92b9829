import { absorb, budget, EXHAUSTION, Fault, fail, StepPool } from './budget.js';
import { addEntry, hasFields, partOf, showKey } from './containers.js';
import { compileLoop, optionalIn, truthOf } from './loops.js';
import { describeCall } from './mistakes.js';
import { type Local, type Node, pathOf } from './node.js';
import { asId, withExactNumbers } from './numbers.js';
import { takesAny } from './overload.js';
import { NANOS_PER_MILLISECOND, Optional, Timestamp, typeNameOf, type Variables } from './values.js';

/** One run of a condition or a variable. */
export interface Frame {
  readonly variables: Variables;
  readonly pool: StepPool;
  readonly locals: unknown[];
}

/** Gives a node's value, or throws a Fault. */
export type Run = (frame: Frame) => unknown;

type Of<Kind> = Node & { readonly kind: Kind };

const compiled = new WeakMap<Node, Run>();
const constants = new WeakMap<Node, unknown>();

export const isConstant = ({ inputs, free }: Node) => inputs.size + free.size === 0;

/** Turns a tree into closures. What depends on no input is worked out now. */
export function compile(node: Node): Run {
  const run = compiled.get(node) ?? (isConstant(node) ? giving(constantOf(node)) : build(node, compile));
  compiled.set(node, run);
  return run;
}

/** The value of a constant, or its Fault. */
export function constantOf(node: Node): unknown {
  if (node.kind === 'literal') return node.value;
  if (node.kind === 'variable') return constantOf(node.value);
  if (!constants.has(node)) {
    const asWritten = (part: Node): Run =>
      part.kind === 'variable' ? giving(constantOf(part)) : build(part, asWritten);
    const [run, pool] = [asWritten(node), new StepPool()];
    budget.refill(pool);
    constants.set(
      node,
      withExactNumbers(() => attempt(run, { variables: undefined as never, pool, locals: [] })),
    );
  }
  return constants.get(node);
}

/** The value of any part of a tree, given its free locals. It throws a Fault. */
export function evaluateNode(
  node: Node,
  variables: Variables,
  pool: StepPool,
  given: ReadonlyMap<Local, unknown> = new Map(),
): unknown {
  const [run, locals] = [compile(node), [] as unknown[]];
  for (const [{ slot }, value] of given) locals[slot] = value;
  budget.refill(pool);
  return run({ variables, pool, locals });
}

/** Gives the Fault in place of a value. */
export function attempt(run: Run, frame: Frame): unknown {
  try {
    return run(frame);
  } catch (thrown) {
    if (thrown instanceof Fault) return thrown;
    // The stack has overflowed.
    if (thrown instanceof RangeError) return EXHAUSTION;
    throw thrown;
  }
}

function giving(value: unknown): Run {
  if (!(value instanceof Fault)) return () => value;
  return () => {
    throw value;
  };
}

function build(node: Node, compile: (node: Node) => Run): Run {
  switch (node.kind) {
    case 'literal':
      return giving(node.value);
    case 'input':
      return INPUTS[node.name];
    case 'local': {
      const { slot } = node.local;
      return ({ locals }) => locals[slot];
    }
    case 'variable':
      return once(node.value, compile(node.value));
    case 'field':
      return readField(node, compile(node.owner), compile(node.key));
    case 'has': {
      const [owner, { key }] = [compile(node.owner), node];
      return (frame) => {
        const found = owner(frame);
        const value = found instanceof Optional ? found.value : found;
        return hasFields(value) && partOf(value, key) !== undefined;
      };
    }
    case 'list': {
      const items = node.items.map(compile);
      return (frame) => items.map((item) => item(frame));
    }
    case 'map': {
      const entries = node.entries.map(([key, value]) => [compile(key), compile(value)] as const);
      return (frame) => {
        const map = new Map<unknown, unknown>();
        for (const [key, value] of entries) addEntry(map, key(frame), value(frame));
        return map;
      };
    }
    case 'and':
    case 'or':
      return untilDecided(node.operands.map(compile), node.kind === 'or');
    case 'if': {
      const [test, yes, no] = [compile(node.test), compile(node.yes), compile(node.no)];
      return (frame) => (truthOf(test(frame)) ? yes(frame) : no(frame));
    }
    case 'default': {
      const [optional, fallback] = [compile(node.optional), compile(node.fallback)];
      return (frame) => {
        const found = optionalIn(optional(frame));
        if (node.unwraps) return found.value === undefined ? fallback(frame) : found.value;
        return found.value === undefined ? optionalIn(fallback(frame)) : found;
      };
    }
    case 'asId': {
      const value = compile(node.value);
      const inList = (found: unknown) => (Array.isArray(found) ? found.map(asId) : found);
      return node.isList ? (frame) => inList(value(frame)) : (frame) => asId(value(frame));
    }
    case 'call':
      return dispatch(node, node.args.map(compile));
    case 'bind': {
      const [value, body, { slot }] = [compile(node.value), compile(node.body), node.local];
      return (frame) => {
        frame.locals[slot] = value(frame);
        return body(frame);
      };
    }
    case 'loop':
      return compileLoop(node, compile);
  }
}

const INPUTS: Record<Of<'input'>['name'], Run> = {
  principal: ({ variables }) => variables.principal,
  resource: ({ variables }) => variables.resource,
  tenant: ({ variables }) => variables.tenant,
  action: ({ variables }) => variables.action,
  context: ({ variables }) => variables.context,
  data: ({ variables }) => variables.data,
  now: ({ variables }) => new Timestamp(BigInt(Math.floor(variables.now)) * NANOS_PER_MILLISECOND),
};

/** A variable is worked out once for all the conditions that share a pool, whether it has a value or fails. */
function once(definition: Node, run: Run): Run {
  return ({ variables, pool }) => {
    pool.known ??= new Map();
    const known = pool.known.get(variables) ?? new Map<object, unknown>();
    if (!known.has(definition)) {
      pool.known.set(variables, known);
      try {
        known.set(definition, run({ variables, pool, locals: [] }));
      } catch (thrown) {
        known.set(definition, absorb(thrown));
      }
    }
    const value = known.get(definition);
    if (value instanceof Fault) throw value;
    return value;
  };
}

/** One decisive operand is enough, whichever others fail. */
function untilDecided(operands: readonly Run[], decisive: boolean): Run {
  return (frame) => {
    let fault: Fault | undefined;
    for (const operand of operands) {
      try {
        if (truthOf(operand(frame)) === decisive) return decisive;
      } catch (thrown) {
        const absorbed = absorb(thrown);
        fault ??= absorbed;
      }
    }
    if (fault) throw fault;
    return !decisive;
  };
}

function readField(node: Of<'field'>, owner: Run, key: Run): Run {
  const path = writtenPath(node);
  const missing = path === undefined ? undefined : new Fault(`${path} is missing`);
  const { isOptional } = node;
  return (frame) => {
    const found = owner(frame);
    if (found instanceof Optional) {
      const { value } = found;
      if (value === undefined || value === null) return Optional.NONE;
      if (isOptional || hasFields(value) || Array.isArray(value)) return optionalPart(value, key(frame));
      return fail(`a ${typeNameOf(value)} has no fields`);
    }
    const name = key(frame);
    if (isOptional) return optionalPart(found, name);
    const value = partOf(found, name);
    if (value !== undefined) return value;
    throw missing ?? new Fault(`No such key: ${showKey(name)}`);
  };
}

function optionalPart(owner: unknown, key: unknown): Optional {
  const value = Array.isArray(owner) && typeof key === 'string' ? undefined : partOf(owner, key);
  return value === undefined ? Optional.NONE : new Optional(value);
}

function writtenPath(node: Node): string | undefined {
  if (node.kind === 'local') return pathOf(node)?.join('.') ?? node.local.name;
  if (node.kind !== 'field') return pathOf(node)?.join('.');
  const owner = writtenPath(node.owner);
  return owner && node.key.kind === 'literal' && typeof node.key.value === 'string'
    ? `${owner}.${node.key.value}`
    : undefined;
}

/** The form is chosen by the values, so a wrong type is a failure and never a guess. */
function dispatch({ name, overloads }: Of<'call'>, args: readonly Run[]): Run {
  const forms = overloads.map(({ params, run }) => ({
    run,
    types: params.map((param) => (takesAny(param) ? undefined : param.name)),
  }));
  const misfit = (...values: unknown[]) =>
    fail(
      name === 'matches'
        ? 'matches() takes text'
        : `no such overload: ${describeCall(name, overloads[0]?.isMethod ?? false, values.map(typeNameOf))}`,
    );

  const [first, second] = args;
  if (first && second && args.length === 2) {
    const [only] = forms;
    if (only?.types.every((type) => type === undefined)) return (frame) => only.run(first(frame), second(frame));
    return (frame) => {
      const a = first(frame);
      const b = second(frame);
      const typeOfA = typeNameOf(a);
      const typeOfB = typeNameOf(b);
      for (const { types, run } of forms)
        if ((types[0] ?? typeOfA) === typeOfA && (types[1] ?? typeOfB) === typeOfB) return run(a, b);
      return misfit(a, b);
    };
  }
  return (frame) => {
    const values = args.map((arg) => arg(frame));
    const form = forms.find(({ types }) =>
      types.every((type, i) => type === undefined || type === typeNameOf(values[i])),
    );
    return (form?.run ?? misfit)(...values);
  };
}
