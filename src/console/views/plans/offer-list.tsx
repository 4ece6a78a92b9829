import { useState } from 'preact/hooks';
import { change } from '../../data/call.js';
import { useLocalPages } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import type { AnswerOf } from '../../data/wire.js';
import { Card } from '../../ui/layout.js';
import { Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { PlanTags } from './headings.js';
import type { Offer } from './offer.js';
import { AddPlan, AdoptTemplates, DeletePlan, ToggleDefault } from './offer-dialogs.js';
import { inOrder, nameOf } from './plan-limits.js';

type Adopted = AnswerOf<'adopt_plan_templates'>;

export function OfferList({ offer, isEditable }: { offer: Offer; isEditable: boolean }) {
  const { policy } = useSession();
  const [adopted, setAdopted] = useState<Adopted>();
  const pages = useLocalPages(inOrder(offer.plans));
  const adopt = () => change('adopt_plan_templates', { owner: offer.owner }).then(setAdopted);
  return (
    <Card
      title="Plans"
      lead="A new child starts on the default plan. Without a plan, it has this tenant’s limits."
      actions={
        isEditable && (
          <>
            {policy.plan_templates.length > 0 && <AdoptTemplates templates={policy.plan_templates} adopt={adopt} />}
            <AddPlan offer={offer} />
          </>
        )
      }
    >
      {adopted && (
        <p class={`notice ${adopted.skipped.length > 0 ? 'warning' : 'good'}`} role="status">
          {describe(adopted)}
        </p>
      )}
      <Loaded query={pages}>
        {(plans) => (
          <Table
            rows={plans}
            keyOf={({ id }) => id}
            empty="This tenant has no plans of its own."
            columns={[
              {
                title: 'Plan',
                cell: (plan) => (
                  <>
                    <bdi>{nameOf(plan)}</bdi> <PlanTags plan={plan} />
                  </>
                ),
              },
              offer.plans.some(({ name }) => name) && { title: 'Id', cell: ({ id }) => <bdi class="muted">{id}</bdi> },
              isEditable && {
                title: 'Actions',
                kind: 'actions',
                cell: (plan) => (
                  <>
                    <ToggleDefault offer={offer} plan={plan} />
                    <DeletePlan offer={offer} plan={plan} />
                  </>
                ),
              },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

function describe({ created, skipped }: Adopted): string {
  const added = created.length > 0 ? `Added ${created.join(', ')}.` : 'No plan was added.';
  return skipped.length > 0 ? `${added} Left out, as above the ceiling: ${skipped.join(', ')}.` : added;
}
