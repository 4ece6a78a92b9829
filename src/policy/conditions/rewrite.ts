import type { ASTNode } from '@marcbachmann/cel-js';
import { type Bindings, isId, isSmall, isText, pathOf } from './paths.js';
import { compileRegex } from './regex.js';
import { LOOPS } from './tree.js';
import { FIELDS } from './values.js';

/** Their cost can reach the product of their operands' sizes. */
const SEARCHES = new Set(['contains', 'indexOf', 'lastIndexOf', 'split', 'join']);
/** A loop, `&&` and `||` each absorb an error, which costs about this much to raise. */
const STEPS_PER_ERROR = 20;
const STEPS_PER_TIME_FUNCTION = 500;

export class RewriteError extends Error {
  constructor(
    message: string,
    /** The part of the condition to blame. Without it, the whole. */
    readonly range?: { readonly start: number; readonly end: number },
  ) {
    super(message);
  }
}

interface Scope {
  readonly bound: Bindings;
  readonly inLoop: boolean;
}

/**
 * Prints a checked condition again with four changes: whole numbers compare with ids as text, `matches` takes linear
 * time, times do not depend on the machine's zone, and work that a request can multiply is charged to the budget.
 */
export class Rewriter {
  readsRoles = false;
  readsAction = false;
  private steps = 0;

  print(node: ASTNode, scope: Scope = { bound: new Map(), inLoop: false }): string {
    const print = (child: ASTNode) => this.print(child, scope);
    const operand = (child: ASTNode) => this.printOperand(child, scope);
    this.steps++;
    switch (node.op) {
      case 'value':
        return node.input.slice(node.start, node.end);
      case 'id':
        this.readsRoles ||= pathOf(node, scope.bound) === 'principal';
        this.readsAction ||= pathOf(node, scope.bound) === 'action';
        return node.args;
      case '.':
      case '.?':
        return `${this.printOwner(node, node.args[0], scope)}${node.op}${node.args[1]}`;
      case '[]':
      case '[?]':
        return `${this.printOwner(node, node.args[0], scope)}${node.op.slice(0, -1)}${operand(node.args[1])}]`;
      case 'list':
        return `[${node.args.map(print).join(', ')}]`;
      case 'map':
        return `{${node.args.map(([key, value]) => `${operand(key)}: ${print(value)}`).join(', ')}}`;
      case '!_':
      case '-_':
        return `(${node.op[0]}${print(node.args)})`;
      case '?:':
        return `(${print(node.args[0])} ? ${print(node.args[1])} : ${print(node.args[2])})`;
      case '&&':
      case '||':
        this.steps += STEPS_PER_ERROR;
        return `(${this.printChain(node.op, node.args, scope)})`;
      case 'call':
        return this.printCall(node.args[0], node.args[1], scope);
      case 'rcall':
        return this.printMethod(...node.args, scope);
      default:
        return this.printOperator(node.op, ...node.args, scope);
    }
  }

  /** Leaves `a || b || c` flat, because the parser limits how deep brackets nest. */
  private printChain(operator: string, [left, right]: readonly [ASTNode, ASTNode], scope: Scope): string {
    const first = this.print(left, scope);
    return `${left.op === operator ? first.slice(1, -1) : first} ${operator} ${this.print(right, scope)}`;
  }

  private printOwner(access: ASTNode, owner: ASTNode, scope: Scope): string {
    const path = pathOf(access, scope.bound);
    if (owner.op !== 'id' || path === undefined) return this.print(owner, scope);
    // The type checker does not look inside has(), where a misspelt field would be false for ever.
    const [variable = '', field = ''] = path.split('.');
    const fields = FIELDS.get(variable);
    if (fields && !Object.hasOwn(fields, field)) throw new RewriteError(`No such key: ${field}`, access);
    this.readsRoles ||= path === 'principal.roles';
    return owner.args;
  }

  private printOperator(operator: string, left: ASTNode, right: ASTNode, scope: Scope): string {
    if (operator === 'in') return this.printMembership(left, right, scope);
    const { bound } = scope;
    // A comparison ends with the shorter side.
    const isCheap = !scope.inLoop && operator !== '+' && (isSmall(left, bound) || isSmall(right, bound));
    const print = (side: ASTNode) => (isCheap ? this.print(side, scope) : this.printOperand(side, scope));
    let [a, b] = [print(left), print(right)];
    if (operator === '==' || operator === '!=') {
      if (isId(right, bound) && !isText(left, bound)) a = `_asId(${a})`;
      if (isId(left, bound) && !isText(right, bound)) b = `_asId(${b})`;
    }
    return `(${a} ${operator} ${b})`;
  }

  private printMembership(item: ASTNode, items: ASTNode, scope: Scope): string {
    let [a, b] = [this.printOperand(item, scope), this.print(items, scope)];
    if (scope.inLoop || !isSmall(items, scope.bound)) b = `_scan(${b})`;
    const listsAnId = items.op === 'list' && items.args.some((listed) => isId(listed, scope.bound));
    if (listsAnId) a = `_asId(${a})`;
    if (listsAnId || isId(item, scope.bound)) b = `_asIds(${b})`;
    return `(${a} in ${b})`;
  }

  private printCall(name: string, args: ASTNode[], scope: Scope): string {
    const printed = args.map((arg) => (name === 'has' ? this.print(arg, scope) : this.printArgument(arg, scope)));
    if (name !== 'duration' && name !== 'timestamp') return `${name}(${printed.join(', ')})`;
    if (args[0]?.op !== 'value') this.steps += STEPS_PER_TIME_FUNCTION;
    return `${name}(_${name}Text(${printed[0]}))`;
  }

  private printMethod(name: string, receiver: ASTNode, args: ASTNode[], scope: Scope): string {
    const [first, ...rest] = args;
    if (first?.op === 'id' && LOOPS.has(name)) return this.printLoop(name, receiver, first.args, rest, scope);
    if (first?.op === 'id' && name === 'bind') return this.printBind(first.args, rest, scope);
    // Parsed text would escape the limit on a request's nesting.
    if (name === 'json') throw new RewriteError('json() is not available; send the value as JSON', receiver);

    const target = name === 'join' ? this.printOperand(receiver, scope) : this.printArgument(receiver, scope);
    const printed = args.map((arg) => this.printArgument(arg, scope));
    if (name.startsWith('get')) return this.printTimeField(name, target, printed[0]);
    if (first && name === 'matches') return `${matcherFor(first)}(${target}, ${printed[0]})`;
    if (!first || !SEARCHES.has(name)) return `${target}.${name}(${printed.join(', ')})`;

    const charge = name === 'join' ? '_join' : '_search';
    const search = (needle = '') => `${charge}(${target}, ${needle}).${name}(${printed.with(0, needle).join(', ')})`;
    // Printing the needle twice would double the text at each level of nesting.
    return first.op === 'value' ? search(printed[0]) : `cel.bind(__needle, ${printed[0]}, ${search('__needle')})`;
  }

  private printTimeField(name: string, time: string, zone?: string): string {
    if (zone) this.steps += STEPS_PER_TIME_FUNCTION;
    const clock = zone ? `_wallClock(${time}, ${zone})` : time;
    return name === 'getDayOfYear' ? `_dayOfYear(${clock})` : `${clock}.${name}()`;
  }

  private printLoop(name: string, items: ASTNode, variable: string, body: ASTNode[], scope: Scope): string {
    const inner = { bound: new Map(scope.bound).set(variable, undefined), inLoop: true };
    const stepsBefore = this.steps;
    // As operands, so that map() pays for what it collects: one large value many times over is cheap only to build.
    const printed = body
      .map((part) => (name === 'map' ? this.printOperand(part, inner) : this.print(part, inner)))
      .join(', ');
    const stepsEach = STEPS_PER_ERROR + this.steps - stepsBefore;
    return `_loop(${this.print(items, scope)}, ${stepsEach}).${name}(${variable}, ${printed})`;
  }

  /** The body is charged like a loop's, since nested bindings can double a value at each level. */
  private printBind(variable: string, [value, body]: ASTNode[], scope: Scope): string {
    if (!value || !body) throw new RewriteError('cel.bind takes a name, a value and an expression');
    const inner = { bound: new Map(scope.bound).set(variable, pathOf(value, scope.bound)), inLoop: true };
    return `cel.bind(${variable}, ${this.print(value, scope)}, ${this.print(body, inner)})`;
  }

  /** A large operand is paid for outside a loop too, since any number of rules may read it. */
  private printOperand(node: ASTNode, scope: Scope, charge = '_read'): string {
    const printed = this.print(node, scope);
    const isFree = scope.inLoop ? node.op === 'value' : isSmall(node, scope.bound);
    return isFree ? printed : `${charge}(${printed})`;
  }

  /** Functions go through text, but not through a list or a map: `size(data.users)` takes one step. */
  private printArgument(node: ASTNode, scope: Scope): string {
    return this.printOperand(node, scope, scope.inLoop ? '_read' : '_readText');
  }
}

/** Names the function that runs a pattern. One that the policy spells out is checked now. */
function matcherFor(node: ASTNode): string {
  if (node.op !== 'value' || typeof node.args !== 'string') return '_matchesComputed';
  try {
    compileRegex(node.args);
    return '_matches';
  } catch (error) {
    throw new RewriteError(`not an RE2 pattern: ${(error as Error).message}`, node);
  }
}
