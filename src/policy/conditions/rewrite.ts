import type { ASTNode } from '@marcbachmann/cel-js';
import { compileRegex } from './regex.js';

const LOOPS = new Set(['all', 'exists', 'exists_one', 'map', 'filter']);
/** Their cost can reach the product of their operands' sizes. */
const SEARCHES = new Set(['contains', 'indexOf', 'lastIndexOf', 'split', 'join']);
const IDS = new Set(['tenant', 'principal.id', 'resource.id', 'resource.tenant']);
/** An item may raise an error that the loop absorbs, which costs about this much. */
const STEPS_PER_ITEM = 40;
const STEPS_PER_TIME_ZONE_LOOKUP = 2000;

export class RewriteError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

interface Scope {
  readonly bound: readonly string[];
  readonly inLoop: boolean;
}

/**
 * Prints a checked condition again with three changes: whole numbers compare with ids as text, `matches` takes linear
 * time, and work that a request can multiply is charged to the budget.
 */
export class Rewriter {
  readsRoles = false;
  readsAction = false;
  private steps = 0;

  print(node: ASTNode, scope: Scope = { bound: [], inLoop: false }): string {
    const print = (child: ASTNode) => this.print(child, scope);
    this.steps++;
    switch (node.op) {
      case 'value':
        return node.input.slice(node.start, node.end);
      case 'id':
        this.readsRoles ||= pathOf(node, scope) === 'principal';
        this.readsAction ||= pathOf(node, scope) === 'action';
        return node.args;
      case '.':
      case '.?':
        return `${this.printOwner(node.args[0], node.args[1], scope)}${node.op}${node.args[1]}`;
      case '[]':
      case '[?]':
        return `${print(node.args[0])}${node.op.slice(0, -1)}${print(node.args[1])}]`;
      case 'list':
        return `[${node.args.map(print).join(', ')}]`;
      case 'map':
        return `{${node.args.map(([key, value]) => `${print(key)}: ${print(value)}`).join(', ')}}`;
      case '!_':
      case '-_':
        return `(${node.op[0]}${print(node.args)})`;
      case '?:':
        return `(${print(node.args[0])} ? ${print(node.args[1])} : ${print(node.args[2])})`;
      case '&&':
      case '||':
        return `(${print(node.args[0])} ${node.op} ${print(node.args[1])})`;
      case 'call':
        return this.printCall(node.args[0], node.args[1], scope);
      case 'rcall':
        return this.printMethod(...node.args, scope);
      default:
        return this.printOperator(node.op, ...node.args, scope);
    }
  }

  private printOwner(owner: ASTNode, field: string, scope: Scope): string {
    return pathOf(owner, scope) === 'principal' && field !== 'roles' ? 'principal' : this.print(owner, scope);
  }

  private printOperator(operator: string, left: ASTNode, right: ASTNode, scope: Scope): string {
    let [a, b] = [this.printOperand(left, scope), this.printOperand(right, scope)];
    if (operator === '==' || operator === '!=') {
      if (isId(right, scope) && !isText(left, scope)) a = `_asId(${a})`;
      if (isId(left, scope) && !isText(right, scope)) b = `_asId(${b})`;
    } else if (operator === 'in') {
      const listsAnId = right.op === 'list' && right.args.some((item) => isId(item, scope));
      if (listsAnId) a = `_asId(${a})`;
      if (listsAnId || isId(left, scope)) b = `_asIds(${b})`;
    }
    return `(${a} ${operator} ${b})`;
  }

  private printCall(name: string, args: ASTNode[], scope: Scope): string {
    const printed = args.map((arg) => (name === 'has' ? this.print(arg, scope) : this.printOperand(arg, scope)));
    return `${name}(${printed.join(', ')})`;
  }

  private printMethod(name: string, receiver: ASTNode, args: ASTNode[], scope: Scope): string {
    const [first, ...rest] = args;
    const isBind = name === 'bind' && pathOf(receiver, scope) === 'cel';
    if (first?.op === 'id' && (isBind || LOOPS.has(name))) {
      const inner = { bound: [...scope.bound, first.args], inLoop: true };
      const stepsBefore = this.steps;
      const body = rest.map((arg, i) => this.print(arg, isBind && i === 0 ? scope : inner)).join(', ');
      const stepsEach = STEPS_PER_ITEM + this.steps - stepsBefore;
      const items = isBind ? 'cel' : `_loop(${this.print(receiver, scope)}, ${stepsEach})`;
      return `${items}.${name}(${first.args}, ${body})`;
    }

    let target = this.printOperand(receiver, scope);
    const printed = args.map((arg) => this.printOperand(arg, scope));
    if (first && name === 'matches') {
      checkPattern(first);
      return `_matches(${target}, ${printed[0]})`;
    }
    if (first && SEARCHES.has(name)) target = `_search(${target}, ${printed[0]})`;
    if (first && name.startsWith('get')) this.steps += STEPS_PER_TIME_ZONE_LOOKUP;
    return `${target}.${name}(${printed.join(', ')})`;
  }

  /** Outside a loop an operand is read once, which the size of a request bounds. */
  private printOperand(node: ASTNode, scope: Scope): string {
    const printed = this.print(node, scope);
    return scope.inLoop && node.op !== 'value' ? `_read(${printed})` : printed;
  }
}

function checkPattern(node: ASTNode): void {
  if (node.op !== 'value' || typeof node.args !== 'string') return;
  try {
    compileRegex(node.args);
  } catch (error) {
    throw new RewriteError(`not an RE2 pattern: ${(error as Error).message}`, node.start);
  }
}

/** The dotted name of a variable or field, unless a loop's variable hides it. */
export function pathOf(node: ASTNode, scope?: Scope): string | undefined {
  if (node.op === 'id') return scope?.bound.includes(node.args) ? undefined : node.args;
  if (node.op !== '.' && node.op !== '[]') return undefined;
  const owner = pathOf(node.args[0], scope);
  const field = node.op === '.' ? node.args[1] : node.args[1].op === 'value' && node.args[1].args;
  return owner && typeof field === 'string' ? `${owner}.${field}` : undefined;
}

const isId = (node: ASTNode, scope: Scope) => IDS.has(pathOf(node, scope) ?? '');
const isText = (node: ASTNode, scope: Scope) =>
  isId(node, scope) || (node.op === 'value' && typeof node.args === 'string');
