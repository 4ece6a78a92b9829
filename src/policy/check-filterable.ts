import type { Draft } from './draft.js';
import { type Obstacle, unfilterable } from './filterable.js';
import type { Policy } from './model.js';
import { quote } from './names.js';
import type { Written } from './source/documents.js';

/** Reports what keeps an action with `filterable: true` from being filtered, once for each rule or role. */
export function checkFilterable(draft: Draft, policy: Pick<Policy, 'actions' | 'conditionalRoles'>): void {
  const reported = new Set<Obstacle['owner']>();
  for (const action of policy.actions.values()) {
    const obstacle = action.filterable && action.resource && unfilterable(policy, action);
    if (!obstacle || reported.has(obstacle.owner)) continue;
    reported.add(obstacle.owner);
    const { owner, start, end, message } = obstacle;
    const hint = `keep the result in an attribute of its own and compare that, or take "filterable" off ${quote(action.name)}`;
    const written = conditionOf(draft, owner);
    if (written) draft.problems.push({ ...written.place(start, end), message, hint });
  }
}

function conditionOf(draft: Draft, owner: Obstacle['owner']): Written | undefined {
  const isIt = ({ name }: { name: string }) => name === owner.name;
  if ('when' in owner) return draft.entries('roles').find(isIt)?.written.at('when');
  return draft.entries('rules').find(isIt)?.written.at(`${owner.effect}_if`);
}
