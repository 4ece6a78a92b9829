import { isDeepStrictEqual } from 'node:util';
import type { Condition, Verdict } from '../../policy/conditions/condition.js';
import type { Variables } from '../../policy/conditions/values.js';
import type { ConditionalRole, Policy, Rule } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { dataReadBy, type Policies } from './compare-policies.js';
import { mayRead, textOf } from './condition-reads.js';
import { Doubt } from './outcome.js';

const VERDICTS: readonly Verdict[] = [true, false, { cause: 'it reads a masked value' }];
const MAX_RUNS = 1000;

/** Both policies, with a guess in place of each condition that reads a masked value. */
export class Guessing {
  readonly policies: Policies;
  /** Names the condition that was last guessed at. */
  doubt?: Doubt;
  private masked: readonly string[] = [];
  /** Question → the index of its verdict, in the order of asking. */
  private guesses = new Map<string, number>();

  constructor(private readonly real: Policies) {
    this.policies = { old: this.rewire(real.old, 'old'), next: this.rewire(real.next, 'next') };
  }

  /** Calls `run` once for each way in which the guesses can fall. False when there are too many. */
  forEachWay(masked: readonly string[], run: () => void): boolean {
    [this.masked, this.guesses, this.doubt] = [masked, new Map(), undefined];
    for (let runs = 0; runs < MAX_RUNS; runs++) {
      run();
      const asked = [...this.guesses];
      const open = asked.findLastIndex(([, index]) => index < VERDICTS.length - 1);
      const [question, index] = asked[open] ?? [];
      if (question === undefined || index === undefined) return true;
      this.guesses = new Map([...asked.slice(0, open), [question, index + 1]]);
    }
    return false;
  }

  private rewire(policy: Policy, side: keyof Policies): Policy {
    const rules = new Map<Rule, Rule>();
    for (const rule of policy.rules)
      rules.set(rule, { ...rule, condition: this.guessed(rule.condition, `rule ${quote(rule.name)}`, side) });
    const roles = new Map<ConditionalRole, ConditionalRole>();
    for (const role of policy.conditionalRoles)
      roles.set(role, { ...role, when: this.guessed(role.when, `role ${quote(role.name)}`, side) });

    const swap = <Item>(items: readonly Item[], twins: Map<Item, Item>) => items.map((item) => twins.get(item) as Item);
    const actions = [...policy.actions.values()].map((action) => ({
      ...action,
      conditionalRoles: swap(action.conditionalRoles, roles),
      denyRules: swap(action.denyRules, rules),
      allowRules: swap(action.allowRules, rules),
    }));
    return { ...policy, conditionalRoles: [...roles.values()], actions: new Map(actions.map((a) => [a.name, a])) };
  }

  /** The same text over the same values is the same question, whichever policy asks it. */
  private guessed(condition: Condition, owner: string, side: keyof Policies): Condition {
    const given = (policy: Policy) => [dataReadBy(policy, condition), policy.attributes];
    const isAlike = isDeepStrictEqual(given(this.real.old), given(this.real.next));
    const text = `${isAlike ? 'both' : side} ${textOf(this.real[side], condition)}`;
    const readsRoles = mayRead(condition, 'principal.roles') || mayRead(condition, 'principal.platform_roles');
    const questionOf = ({ principal, declared }: Variables) =>
      JSON.stringify([text, declared?.name, readsRoles && [principal.roles, principal.platform_roles]]);
    return {
      ...condition,
      evaluate: (variables, pool) => {
        const path = this.masked.find((each) => mayRead(condition, each));
        if (path === undefined) return condition.evaluate(variables, pool);
        const question = questionOf(variables);
        if (!this.guesses.has(question)) {
          this.guesses.set(question, 0);
          // A question that only NEW asks is the likelier cause.
          if (side === 'next' || !this.doubt) this.doubt = new Doubt('masked', `${owner} reads ${path}`);
        }
        return VERDICTS[this.guesses.get(question) ?? 0] as Verdict;
      },
    };
  }
}
