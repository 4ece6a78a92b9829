import type { Feature, Limit, Plan } from '../../data/wire.js';
import { DialogButton } from '../../ui/forms.js';
import { Card } from '../../ui/layout.js';
import { formatLimit } from '../../ui/limits.js';
import type { Cell } from './cell.js';
import { Matrix } from './matrix.js';
import { amendPlan, ceilingOf, type Offer } from './offer.js';
import { exceeds, limitIn, nameOf } from './plan-limits.js';

export function OfferLimits({ offer, isEditable }: { offer: Offer; isEditable: boolean }) {
  const lead = 'The ceiling is what the tenant has itself. No plan gives more.';
  return (
    <Card title="Limits" lead={isEditable ? `${lead} Choose a limit to change it, with effect at once.` : lead}>
      {isEditable && offer.plans.map((plan) => <Excess key={plan.id} offer={offer} plan={plan} />)}
      <Matrix {...offer} isEditable={isEditable} cellOf={(plan, feature) => cellOf(offer, plan, feature)} />
    </Card>
  );
}

function cellOf(offer: Offer, plan: Plan, feature: Feature): Cell {
  const ceiling = ceilingOf(offer, feature);
  const limit = limitIn(plan, feature);
  const isSwitch = feature.type === 'boolean';
  const put = (next?: Limit) =>
    amendPlan(offer, plan.id, { limit: ({ id }, saved) => (id === feature.id ? next : saved) });
  const save = async (next: Limit) => {
    if (exceeds(next, ceiling, feature)) throw new Error(`the ceiling is ${formatLimit(ceiling, feature)}`);
    return put(next);
  };

  if (limit === undefined) {
    return isSwitch
      ? { limit: false, look: 'fallback', save }
      : { limit: ceiling, look: 'fallback', note: 'ceiling', save };
  }
  const unset = isSwitch ? undefined : { label: 'Follow the ceiling', run: () => put() };
  if (!exceeds(limit, ceiling, feature)) return { limit, save, unset };
  return { limit, look: 'capped', note: `Above the ceiling: gives ${formatLimit(ceiling, feature)}`, save, unset };
}

/** A plan is saved whole, so one that a lowered ceiling has left with two excesses cannot be mended cell by cell. */
function Excess({ offer, plan }: { offer: Offer; plan: Plan }) {
  const isAbove = (feature: Feature, limit: Limit = 0) => exceeds(limit, ceilingOf(offer, feature), feature);
  const above = offer.features.filter((feature) => isAbove(feature, limitIn(plan, feature)));
  if (above.length === 0) return null;
  const lower = (feature: Feature, saved?: Limit) => (isAbove(feature, saved) ? ceilingOf(offer, feature) : saved);
  return (
    <div class="notice warning">
      <span>
        <bdi>{nameOf(plan)}</bdi> promises more than the ceiling. Lower it before you change anything else in it.
      </span>
      <DialogButton
        label="Lower to the ceiling"
        kind="small"
        title="Lower this plan to the ceiling?"
        confirm="Lower the plan"
        submit={() => amendPlan(offer, plan.id, { limit: lower })}
      >
        <p>Nobody loses anything now, but these limits will not rise again with the ceiling:</p>
        <ul>
          {above.map((feature) => (
            <li key={feature.id}>
              <bdi>{nameOf(feature)}</bdi>: from {formatLimit(limitIn(plan, feature) ?? 0, feature)} to{' '}
              {formatLimit(ceilingOf(offer, feature), feature)}
            </li>
          ))}
        </ul>
      </DialogButton>
    </div>
  );
}
