import type { Circumstances } from '../access/variables.js';
import { toVariables, withRoles } from '../access/variables.js';
import type { Condition } from '../policy/conditions/condition.js';
import type { Variables } from '../policy/conditions/values.js';
import type { Action, ConditionalRole, Policy, Rule } from '../policy/model.js';
import { rolesSeenBy } from '../policy/row-reads.js';
import { Unfilterable } from './errors.js';
import { and, anyOf, not, or, type Test } from './logic.js';
import { simplify } from './simplify.js';
import type { Truth } from './translate/terms.js';
import { Translator } from './translate/translator.js';
import { Work } from './translate/work.js';

type Roles = readonly ConditionalRole[];

/** What `Evaluator` finds for one resource, for every row at once. The two must change together. */
export class RowEvaluator {
  private readonly variables: Variables;
  private readonly held = new Map<ConditionalRole, Truth>();
  private readonly work = new Work();

  constructor(
    private readonly policy: Policy,
    private readonly request: Circumstances,
    private readonly action: Action,
    now: number,
  ) {
    this.variables = toVariables(policy, request, action.name, now);
  }

  holds(role: ConditionalRole): Truth {
    const truth =
      this.held.get(role) ??
      naming(`role "${role.name}"`, () => this.translate(role.when, this.variables));
    this.held.set(role, truth);
    return truth;
  }

  verdictOf(rule: Rule): Truth {
    const { condition } = rule;
    const hasRoles = condition.readsRoles && this.request.principal?.id !== undefined;
    if (hasRoles) for (const role of this.policy.conditionalRoles) this.holds(role);
    return naming(`rule "${rule.name}"`, () =>
      hasRoles ? this.withAllRoles(rule) : this.translate(condition, this.variables),
    );
  }

  private withAllRoles({ condition, effect }: Rule): Truth {
    const all = this.policy.conditionalRoles;
    const seen = rolesSeenBy(condition.tree(this.action.resource), all);
    const verdict = (variables: Variables) => this.translate(condition, variables);
    const isMet = (role: ConditionalRole) => this.holds(role).yes;

    if (effect === 'deny') {
      const isSure = not(anyOf(all.map((role) => this.isInDoubt(role))));
      const { yes, no } = split(seen, isMet, (met) => verdict(withRoles(this.variables, met)));
      return { yes: and(isSure, yes), no: and(isSure, no) };
    }
    return split(seen, isMet, (met) => {
      const variables = withRoles(this.variables, met);
      const certain = verdict(variables);
      const possible = split(
        seen.filter(({ name }) => !variables.principal.roles.includes(name)),
        (role) => this.isInDoubt(role),
        (failed) => (failed.length === 0 ? certain : verdict(withRoles(variables, failed))),
      );
      return { yes: and(certain.yes, possible.yes), no: and(certain.no, possible.no) };
    });
  }

  /** Its `when` fails, and it is not held anyway. */
  private isInDoubt(role: ConditionalRole): Test {
    if (this.variables.principal.roles.includes(role.name)) return false;
    const giving = this.policy.conditionalRoles.filter(({ includes }) => includes.includes(role.name));
    return not(or(this.holds(role).no, anyOf(giving.map((other) => this.holds(other).yes))));
  }

  private translate(condition: Condition, variables: Variables): Truth {
    const { yes, no } = new Translator(variables, this.work).truth(condition.tree(this.action.resource));
    return { yes: simplify(yes), no: simplify(no) };
  }
}

/** Asks for a verdict with each set of roles that `test` can pick, and joins the answers. */
function split(roles: Roles, test: (role: ConditionalRole) => Test, verdict: (picked: Roles) => Truth): Truth {
  const tests = new Map(roles.map((role) => [role, test(role)]));
  const open = roles.filter((role) => typeof tests.get(role) !== 'boolean');

  const choose = (chosen: Roles, [role, ...rest]: Roles): Truth => {
    if (!role) return verdict(roles.filter((other) => tests.get(other) === true || chosen.includes(other)));
    const [withIt, without] = [choose([...chosen, role], rest), choose(chosen, rest)];
    const isPicked = tests.get(role) ?? false;
    const pick = (a: Test, b: Test) => (a === b ? a : or(and(isPicked, a), and(not(isPicked), b)));
    return { yes: pick(withIt.yes, without.yes), no: pick(withIt.no, without.no) };
  };
  return choose([], open);
}

function naming(owner: string, translate: () => Truth): Truth {
  try {
    return translate();
  } catch (error) {
    if (!(error instanceof Unfilterable)) throw error;
    throw new Unfilterable(`For this request, ${owner} cannot be filtered. ${error.message}`);
  }
}
