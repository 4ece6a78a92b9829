import { Fault } from '../../policy/conditions/budget.js';
import { evaluateNode } from '../../policy/conditions/compile.js';
import { lookUp } from '../../policy/conditions/containers.js';
import { stepsPerPass } from '../../policy/conditions/loops.js';
import type { Local, Node } from '../../policy/conditions/node.js';
import { Optional, type Variables } from '../../policy/conditions/values.js';
import { attributeRead } from '../../policy/row-reads.js';
import { Unfilterable } from '../errors.js';
import { and, anyOf, not, type Test } from '../logic.js';
import { applyCall, asIds } from './calls.js';
import { isSet, readField } from './fields.js';
import { existsIn, itemsOf } from './lists.js';
import {
  allTrue,
  always,
  anyTrue,
  type Cases,
  casesOf,
  FAILS,
  known,
  negate,
  type Term,
  type Truth,
  truthOf,
  within,
} from './terms.js';
import type { Work } from './work.js';

type Loop = Node & { readonly kind: 'loop' };

/** An optional: its value, and the rows for which it has none. For the rest it fails. */
interface Maybe {
  readonly value: Cases;
  readonly isEmpty: Test;
}

/** Turns a checked tree into tests of a row. `unfilterable` has already refused the forms that are not here. */
export class Translator {
  private readonly locals = new Map<Local, Term>();
  private readonly definitions = new Map<Node, Cases>();

  constructor(
    private readonly variables: Variables,
    private readonly work: Work,
  ) {}

  truth(node: Node): Truth {
    return truthOf(this.cases(node));
  }

  private cases(node: Node): Cases {
    this.work.spend(1);
    if (!node.inputs.has('resource')) return this.evaluate(node);
    switch (node.kind) {
      case 'variable': {
        const cases = this.definitions.get(node.value) ?? this.cases(node.value);
        this.definitions.set(node.value, cases);
        return cases;
      }
      case 'local': {
        const term = this.locals.get(node.local);
        return term ? always(term) : unsupported();
      }
      case 'field':
        return this.attribute(node).value;
      case 'has':
        return hasValue(this.attribute(node));
      case 'default': {
        const { value, isEmpty } = this.optional(node.optional);
        return [...value, ...within(isEmpty, this.cases(node.fallback))];
      }
      case 'and':
      case 'or':
        return casesOf((node.kind === 'or' ? anyTrue : allTrue)(node.operands.map((operand) => this.truth(operand))));
      case 'if': {
        const { yes, no } = this.truth(node.test);
        const branch = (test: Test, value: Node) => (test === false ? [] : within(test, this.cases(value)));
        return [...branch(yes, node.yes), ...branch(no, node.no)];
      }
      case 'list':
        return this.given(node.items, (items) => always({ kind: 'items', items }));
      case 'asId':
        return this.given([node.value], ([term]) => (term ? asIds(term, node.isList, this.work) : []));
      case 'bind':
        return this.given([node.value], (terms) => this.bound([node.local], terms, node.body));
      case 'loop':
        return this.given([node.range], ([range]) => (range ? casesOf(this.loop(node, range)) : []));
      case 'call':
        if (node.name === 'hasValue' && node.args[0]) return hasValue(this.optional(node.args[0]));
        return this.given(node.args, (terms) => applyCall(node, terms, (call) => this.evaluate(call), this.work));
      default:
        return unsupported();
    }
  }

  private evaluate(node: Node): Cases {
    const given = new Map<Local, unknown>();
    for (const local of node.free) {
      const term = this.locals.get(local);
      if (term?.kind === 'known') given.set(local, term.value);
    }
    const value = this.work.attempt((pool) => evaluateNode(node, this.variables, pool, given));
    return value instanceof Fault ? [] : always(known(value));
  }

  /** Applies `use` to each combination of what the nodes can come to. It fails wherever one of them does. */
  private given(nodes: readonly Node[], use: (terms: readonly Term[]) => Cases): Cases {
    let combinations: { when: Test; terms: Term[] }[] = [{ when: true, terms: [] }];
    for (const node of nodes) {
      const cases = this.cases(node);
      this.work.spend(combinations.length * cases.length, nodes.length);
      combinations = combinations.flatMap(({ when, terms }) =>
        cases.map((next) => ({ when: and(when, next.when), terms: [...terms, next.term] })),
      );
    }
    const cases = combinations.flatMap(({ when, terms }) => within(when, use(terms)));
    const areBools = cases.every(({ term }) => term.kind === 'known' && typeof term.value === 'boolean');
    return areBools ? casesOf(truthOf(cases)) : cases;
  }

  private attribute(node: Node): Maybe {
    const { declared } = this.variables;
    const { field, type } = attributeRead(node, declared) ?? unsupported();
    if (field === 'kind') return { value: always(known(declared?.name)), isEmpty: false };
    if (type === undefined) return { value: [], isEmpty: true };
    return { value: readField({ field, type }), isEmpty: not(isSet({ field, type })) };
  }

  private optional(node: Node): Maybe {
    if (node.inputs.has('resource')) return this.attribute(node);
    const term = this.evaluate(node)[0]?.term;
    if (term?.kind !== 'known' || !(term.value instanceof Optional)) return { value: [], isEmpty: false };
    const { value } = term.value;
    return value === undefined ? { value: [], isEmpty: true } : { value: always(known(value)), isEmpty: false };
  }

  private loop({ macro, locals, body }: Loop, range: Term): Truth {
    // `all` is true where no item makes its body false.
    const turn = (truth: Truth) => (macro === 'all' ? negate(truth) : truth);
    const visit = (...terms: Term[]) => turn(truthOf(this.bound(locals, terms, body)));
    if (range.kind === 'column') return turn(existsIn(range.list, this.work, visit));

    const items = itemsOf(range);
    if (!items) return FAILS;
    this.work.spend(items.length, stepsPerPass(body));
    if (locals.length === 1) return turn(anyTrue(items.map((item) => visit(item))));
    const map = range.kind === 'known' && range.value instanceof Map ? range.value : undefined;
    if (!map) return turn(anyTrue(items.map((item, index) => visit(known(BigInt(index)), item))));

    const found: Truth[] = [];
    for (const key of map.keys()) {
      const value = this.work.attempt(() => lookUp(map, key));
      // A value of the wrong type ends the loop, so no later item can decide it.
      if (value instanceof Fault) return turn(anyTrue([...found, FAILS]));
      found.push(visit(known(key), known(value)));
    }
    return turn(anyTrue(found));
  }

  private bound(locals: readonly Local[], terms: readonly Term[], body: Node): Cases {
    for (const [i, local] of locals.entries()) this.locals.set(local, terms[i] ?? unsupported());
    return this.cases(body);
  }
}

const hasValue = ({ value, isEmpty }: Maybe) => casesOf({ yes: anyOf(value.map(({ when }) => when)), no: isEmpty });

function unsupported(): never {
  throw new Unfilterable('It uses the resource in a way that no test of a row can stand for.');
}
