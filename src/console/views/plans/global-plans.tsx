import { change } from '../../data/call.js';
import { usePlans } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import type { Feature, Limit, Plan } from '../../data/wire.js';
import { entryOf } from '../../ui/format.js';
import { Card, Page } from '../../ui/layout.js';
import { formatLimit } from '../../ui/limits.js';
import { Empty, Loaded } from '../../ui/states.js';
import type { Cell } from './cell.js';
import { Matrix } from './matrix.js';
import { OWNER_SEARCH } from './owner-search.js';
import { limitIn } from './plan-limits.js';

export function GlobalPlans() {
  const { policy, may } = useSession();
  const query = usePlans();
  const isEditable = may('set_plan_limit');
  return (
    <Page title="Plans" lead="What each plan includes." actions={<a href={OWNER_SEARCH}>Find a tenant’s own plans</a>}>
      <Card
        title="Limits"
        lead={isEditable && 'Choose a limit to change it. It applies at once to everybody on that plan.'}
      >
        <Loaded query={query}>
          {(plans) =>
            plans.length === 0 ? (
              <Empty>There are no plans yet. Add them to the policy file.</Empty>
            ) : (
              <Matrix plans={plans} features={policy.features} cellOf={cellOf} isEditable={isEditable} />
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}

function cellOf(plan: Plan, feature: Feature): Cell {
  const key = { plan: plan.id, feature: feature.id };
  const own = limitIn(plan, feature);
  const limit = own ?? feature.default ?? false;
  const save = (next: Limit) => change('set_plan_limit', { ...key, limit: next });
  const reset = () => change('reset_plan_limit', key);

  if (plan.edited_limits.includes(feature.id)) {
    const written = entryOf(plan.policy_limits, feature.id) ?? feature.default ?? false;
    return { limit, look: 'changed', note: `File: ${formatLimit(written, feature)}`, save, reset };
  }
  if (own === undefined) return { limit, look: 'fallback', note: 'default', save };
  return { limit, save, unset: plan.in_policy ? undefined : { label: 'Use the default', run: reset } };
}
