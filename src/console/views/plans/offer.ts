import { change } from '../../data/call.js';
import { allPages } from '../../data/queries.js';
import type { Feature, Limit, Plan } from '../../data/wire.js';
import { entryOf } from '../../ui/format.js';
import { limitIn } from './plan-limits.js';

/** The plans that a tenant offers its children. */
export interface Offer {
  readonly owner: string;
  readonly plans: readonly Plan[];
  /** Only those of tenants can be in such a plan. */
  readonly features: readonly Feature[];
  readonly ceilings: Record<string, Limit>;
}

export async function loadOffer(owner: string, features: readonly Feature[]): Promise<Offer> {
  const pages = await allPages('list_plans', { owner });
  return {
    owner,
    plans: pages.flatMap(({ plans }) => plans),
    features: features.filter(({ holder }) => holder === 'tenant'),
    ceilings: pages[0]?.ceilings ?? {},
  };
}

export const ceilingOf = ({ ceilings }: Offer, feature: Feature) => entryOf(ceilings, feature.id) ?? 0;

/** PutPlan refuses a limit that the policy no longer has a use for, so those are left out. */
function limitsOf({ features }: Offer, limitOf: (feature: Feature) => Limit | undefined): Record<string, Limit> {
  return Object.fromEntries(
    features.flatMap((feature) => {
      const limit = limitOf(feature);
      return limit === undefined ? [] : [[feature.id, limit]];
    }),
  );
}

interface Amendment {
  readonly isDefault?: boolean;
  limit?(feature: Feature, saved: Limit | undefined): Limit | undefined;
}

/** PutPlan replaces the whole plan. It is read again first, so as not to undo what changed since the page loaded. */
export async function amendPlan(offer: Offer, id: string, { isDefault, limit = (_, saved) => saved }: Amendment) {
  const { plans } = await loadOffer(offer.owner, offer.features);
  const plan = plans.find((each) => each.id === id);
  if (!plan) throw new Error('this plan has been deleted');
  const { in_policy, policy_limits, edited_limits, ...saved } = plan;
  const limits = limitsOf(offer, (feature) => limit(feature, limitIn(plan, feature)));
  return change('put_plan', { ...saved, limits, default: isDefault ?? plan.default });
}

/** PutPlan would overwrite a plan of the same id. */
export async function addPlan(offer: Offer, { id, name, like }: { id: string; name?: string; like?: string }) {
  const { plans } = await loadOffer(offer.owner, offer.features);
  if (plans.some((plan) => plan.id === id)) throw new Error(`there is already a plan with the id "${id}"`);
  const model = plans.find((plan) => plan.id === like);
  const limits = limitsOf(offer, (feature) => model && limitIn(model, feature));
  return change('put_plan', { owner: offer.owner, id, name, limits });
}
