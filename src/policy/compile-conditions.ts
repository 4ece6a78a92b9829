import { type Condition, compileCondition } from './conditions/condition.js';
import { flawsIn } from './conditions/flaws.js';
import { Mistake, unknownField } from './conditions/mistakes.js';
import { type Node, nodesOf, pathOf } from './conditions/node.js';
import { Scopes } from './conditions/scopes.js';
import type { DeclaredResource } from './conditions/values.js';
import type { Draft } from './draft.js';
import type { Action, Policy } from './model.js';
import { formatPath, quote } from './names.js';
import type { Written } from './source/documents.js';

const NAME = /^[A-Za-z_]\w*$/;
/** A literal that these refuse is an error. For older functions it is a warning, since such policies have loaded. */
const STRICT_FUNCTIONS = ['ip', 'cidr'];

/** Checks a policy's conditions against its variables and declared attributes, and reports each mistake once. */
export class Conditions {
  readonly attributes: Policy['attributes'];
  private readonly scopes: Scopes;
  private readonly variables: ReadonlyMap<string, Written>;
  private readonly reported = new Set<string>();

  constructor(private readonly draft: Draft) {
    const resources = draft.entries('attributes.resources').map(({ name, spec }) => ({ name, attributes: spec }));
    this.attributes = {
      principal: draft.setting('attributes.principal')?.spec,
      context: draft.setting('attributes.context')?.spec,
      resources: new Map(resources.map((resource) => [resource.name, resource])),
    };
    const entries = draft.entries('variables');
    this.variables = new Map(entries.map(({ name, written }) => [name, written]));
    this.scopes = new Scopes({ ...this.attributes, variables: new Map(entries.map(({ name, spec }) => [name, spec])) });
    for (const { name, written } of entries) this.checkVariable(name, written);
  }

  /** `actions` are those that it is written for. */
  read(written: Written, actions: readonly (Action | undefined)[]): Condition | undefined {
    const resources = [...new Set(actions.flatMap((action) => action?.resource ?? []))];
    const condition = compileCondition(String(written.value), this.scopes, resources);
    if (condition instanceof Mistake) return void this.report(condition, written);
    const isDeclared = resources.length > 0 && actions.every((action) => action?.resource);
    this.draft.trees.push({ written, tree: condition.tree(isDeclared ? resources[0] : undefined) });
    this.checkLiterals(condition.tree(), written);
    if (isDeclared) this.checkAttributes(condition.tree(), resources, written);
    return condition;
  }

  private checkVariable(name: string, written: Written): void {
    if (!NAME.test(name)) {
      const message = `variable ${quote(name)} must have a name of letters, digits and _, with no digit first`;
      this.draft.problems.push({ ...written.keyPlace(), message });
      return;
    }
    try {
      const tree = this.scopes.for(undefined).variable(name, { start: 0, end: 0 });
      this.draft.trees.push({ written, tree });
      this.checkLiterals(tree, written);
    } catch (thrown) {
      if (!(thrown instanceof Mistake)) throw thrown;
      this.report(thrown, written);
    }
  }

  private checkLiterals(tree: Node, written: Written): void {
    for (const part of nodesOf(tree).filter((node) => node.kind === 'call' && STRICT_FUNCTIONS.includes(node.name)))
      if (part.inputs.size === 0) for (const flaw of flawsIn(part)) this.report(flaw, written);
  }

  /** Each attribute must be declared for at least one of the kinds. */
  private checkAttributes(tree: Node, resources: readonly DeclaredResource[], written: Written): void {
    const known = new Set(resources.flatMap(({ attributes }) => [...attributes.keys()]));
    const texts = new Map<Node, string | undefined>([[tree, undefined]]);
    for (const [root, variable] of texts) {
      for (const node of nodesOf(root)) {
        if (node.kind === 'variable') texts.set(node.value, node.name);
        const [input, field, name, ...deeper] =
          node.kind === 'field' || node.kind === 'has' ? (pathOf(node) ?? []) : [];
        if (input !== 'resource' || field !== 'attrs' || name === undefined || deeper.length > 0 || known.has(name))
          continue;
        this.report(Object.assign(unknownField('resource.attrs', name, node, known), { variable }), written);
      }
    }
  }

  private report({ message, span, hint, variable }: Mistake, condition: Written): void {
    const written = this.variables.get(variable ?? '') ?? condition;
    const problem = {
      ...written.place(span.start, span.end),
      message: `${formatPath(written.path)}: ${message}`,
      hint,
    };
    const key = JSON.stringify([problem.file, problem.line, problem.column, problem.message]);
    if (!this.reported.has(key)) this.draft.problems.push(problem);
    this.reported.add(key);
  }
}
