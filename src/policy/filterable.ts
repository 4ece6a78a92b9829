import type { Condition } from './conditions/condition.js';
import { type Local, type Node, pathOf } from './conditions/node.js';
import type { Action, ConditionalRole, Policy, Rule } from './model.js';
import { attributeRead, rolesSeenBy } from './row-reads.js';

/** A filter tries each as held, not held and in doubt. */
export const MAX_ROW_ROLES = 4;

const COMPARISONS = ['==', '!=', '<', '<=', '>', '>='];
const TEXT_TESTS = ['startsWith', 'endsWith', 'contains'];

/** The part of a condition that no test of a row can stand for. */
export interface Obstacle {
  readonly owner: Rule | ConditionalRole;
  readonly start: number;
  readonly end: number;
  readonly message: string;
}

/** What a value may take from the row, in any of its branches. */
interface Use {
  readonly isList?: boolean;
  readonly isNumber?: boolean;
  /** Text, an id or a bool. */
  readonly isOther?: boolean;
  /** How many columns a time adds and subtracts. */
  readonly adds?: number;
  readonly subtracts?: number;
}

class Refusal extends Error {
  constructor(
    public node: Node,
    what: string,
  ) {
    super(what);
  }
}

/** The first thing that keeps the rows of an action from being filtered, whoever asks. */
export function unfilterable(policy: Pick<Policy, 'conditionalRoles'>, action: Action): Obstacle | undefined {
  const treeOf = (condition: Condition) => condition.tree(action.resource);
  const roles = new Set(action.openTo ? [] : action.conditionalRoles);
  for (const rule of [...action.denyRules, ...action.allowRules]) {
    if (rule.logOnly) continue;
    const tree = treeOf(rule.condition);
    const obstacle = obstacleIn(rule, tree, action);
    if (obstacle) return obstacle;
    if (!rule.condition.readsRoles) continue;

    const seen = rolesSeenBy(tree, policy.conditionalRoles);
    if (seen.filter(({ when }) => treeOf(when).inputs.has('resource')).length > MAX_ROW_ROLES) {
      const what = `it depends on more than ${MAX_ROW_ROLES} roles whose "when" reads the resource`;
      return describe(rule, new Refusal(tree, what));
    }
    // Any `when` that fails puts the roles in doubt.
    for (const role of policy.conditionalRoles) roles.add(role);
  }
  for (const role of roles) {
    const obstacle = obstacleIn(role, treeOf(role.when), action);
    if (obstacle) return obstacle;
  }
  return undefined;
}

function obstacleIn(owner: Obstacle['owner'], tree: Node, action: Action): Obstacle | undefined {
  try {
    new Inspector(action).useOf(tree);
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return describe(owner, error);
    throw error;
  }
}

function describe(owner: Obstacle['owner'], { node: { start, end }, message }: Refusal): Obstacle {
  return { owner, start, end, message: `${'when' in owner ? 'role' : 'rule'} "${owner.name}" cannot be filtered: ${message}` };
}

function either(uses: readonly Use[]): Use {
  return {
    isList: uses.some((use) => use.isList),
    isNumber: uses.some((use) => use.isNumber),
    isOther: uses.some((use) => use.isOther),
    adds: uses.reduce((most, use) => Math.max(most, use.adds ?? 0), 0),
    subtracts: uses.reduce((most, use) => Math.max(most, use.subtracts ?? 0), 0),
  };
}

function useOfType(type: string): Use {
  const isList = type.startsWith('list<');
  if (type === 'timestamp') return { adds: 1 };
  return type.includes('number') ? { isList, isNumber: true } : { isList, isOther: true };
}

/** Accepts exactly the forms that the translation in filter/ knows. */
class Inspector {
  private readonly locals = new Map<Local, Use>();
  private readonly variables = new Map<Node, Use>();

  constructor(private readonly action: Action) {}

  useOf(node: Node): Use {
    if (!node.inputs.has('resource')) return {};
    switch (node.kind) {
      case 'variable':
        return this.variable(node, node.value);
      case 'local':
        return this.locals.get(node.local) ?? {};
      case 'field':
        if (node.isOptional) throw new Refusal(node, 'an optional attribute must be followed by orValue() or hasValue()');
        return this.attribute(node);
      case 'has':
        this.attribute(node);
        return {};
      case 'default':
        if (!node.unwraps) throw new Refusal(node, 'it uses or() with the resource');
        return either([this.optional(node.optional), this.useOf(node.fallback)]);
      case 'and':
      case 'or':
        for (const operand of node.operands) this.useOf(operand);
        return {};
      case 'if':
        this.useOf(node.test);
        return either([this.useOf(node.yes), this.useOf(node.no)]);
      case 'list':
        return { ...either(node.items.map((item) => this.single(item))), isList: true };
      case 'asId': {
        const use = this.useOf(node.value);
        if (use.isNumber) throw new Refusal(node, 'it compares an id with a number of the resource, which should be declared as an id');
        return use;
      }
      case 'bind':
        this.locals.set(node.local, this.useOf(node.value));
        return this.useOf(node.body);
      case 'loop': {
        if (node.macro !== 'exists' && node.macro !== 'all') {
          throw new Refusal(node, `it uses ${node.macro}() with the resource`);
        }
        if (node.locals.length > 1 && node.range.inputs.has('resource')) {
          throw new Refusal(node, 'it reads the positions in a list of the resource');
        }
        const item = { ...this.useOf(node.range), isList: false };
        for (const local of node.locals) this.locals.set(local, item);
        this.useOf(node.body);
        return {};
      }
      case 'call':
        return this.call(node, node.name, node.args);
      default:
        throw new Refusal(node, node.kind === 'map' ? 'it puts the resource into a map' : 'it reads the whole resource');
    }
  }

  private variable(node: Node, value: Node): Use {
    try {
      const use = this.variables.get(value) ?? this.useOf(value);
      this.variables.set(value, use);
      return use;
    } catch (error) {
      // Places inside a variable are in another text.
      if (error instanceof Refusal) error.node = node;
      throw error;
    }
  }

  private attribute(node: Node): Use {
    const read = attributeRead(node, this.action.resource);
    if (read) return read.type ? useOfType(read.type) : {};
    const isWhole = pathOf(node)?.join('.') === 'resource.attrs';
    throw new Refusal(node, isWhole ? 'it reads all the attributes at once' : 'it looks up something other than a declared attribute by its name');
  }

  private optional(node: Node): Use {
    if (!node.inputs.has('resource')) return {};
    if (node.kind === 'field' && node.isOptional) return this.attribute(node);
    throw new Refusal(node, 'an optional that reads the resource must be written as resource.attrs.?NAME');
  }

  private single(node: Node): Use {
    const use = this.useOf(node);
    if (use.isList) throw new Refusal(node, 'it uses a list of the resource as one value');
    return use;
  }

  private call(node: Node, name: string, args: readonly Node[]): Use {
    const [left, right] = args as [Node, Node];
    if (name === 'hasValue') this.optional(left);
    else if (name === '!') this.useOf(left);
    else if (name === 'size') {
      const use = this.useOf(left);
      if (use.isOther && !use.isList) throw new Refusal(node, 'it takes the size of a text of the resource');
      return { isNumber: true };
    } else if (name === 'in') this.combine(node, this.single(left), this.useOf(right), '-');
    else if (COMPARISONS.includes(name) && args.some((arg) => arg.kind === 'list' && arg.items.length === 0)) {
      for (const arg of args) this.useOf(arg);
    } else if (COMPARISONS.includes(name)) this.combine(node, this.single(left), this.single(right), '-');
    else if (TEXT_TESTS.includes(name)) for (const arg of args) this.single(arg);
    else if ((name === '+' || name === '-') && args.length === 2) {
      const [a, b] = [this.useOf(left), this.useOf(right)];
      if ([a, b].some((use) => use.isList || use.isNumber || use.isOther)) {
        throw new Refusal(node, `it uses ${name} on a part of the resource that is not a time`);
      }
      return this.combine(node, a, b, name);
    } else throw new Refusal(node, `it uses ${/^\w/.test(name) ? `${name}()` : name} with the resource`);
    return {};
  }

  /** A comparison is a difference too. */
  private combine(node: Node, a: Use, b: Use, sign: '+' | '-'): Use {
    const adds = (a.adds ?? 0) + ((sign === '+' ? b.adds : b.subtracts) ?? 0);
    const subtracts = (a.subtracts ?? 0) + ((sign === '+' ? b.subtracts : b.adds) ?? 0);
    if (adds > 1 || subtracts > 1) throw new Refusal(node, 'it needs more than the difference of two times of the resource');
    return { adds, subtracts };
  }
}
