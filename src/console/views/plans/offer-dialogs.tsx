import { change } from '../../data/call.js';
import type { Plan } from '../../data/wire.js';
import { DialogButton, Field } from '../../ui/forms.js';
import { addPlan, amendPlan, type Offer } from './offer.js';
import { inOrder, nameOf } from './plan-limits.js';

export function AddPlan({ offer }: { offer: Offer }) {
  return (
    <DialogButton
      label="Add a plan"
      kind="primary"
      title="Add a plan"
      confirm="Add the plan"
      submit={({ id = '', name, like }) => addPlan(offer, { id: id.trim(), name: name?.trim() || undefined, like })}
    >
      <Field label="Id" hint="Such as “starter”. It cannot be changed later.">
        <input name="id" required autocomplete="off" />
      </Field>
      <Field label="Name" hint="Optional. What people see.">
        <input name="name" autocomplete="off" />
      </Field>
      <Field label="Start from" hint="You can change each limit afterwards.">
        <select name="like">
          <option value="">Amounts at the ceiling, the rest off</option>
          {inOrder(offer.plans).map((plan) => (
            <option key={plan.id} value={plan.id}>
              A copy of {nameOf(plan)}
            </option>
          ))}
        </select>
      </Field>
    </DialogButton>
  );
}

export function AdoptTemplates({ templates, adopt }: { templates: readonly Plan[]; adopt(): Promise<unknown> }) {
  return (
    <DialogButton label="Adopt the templates" title="Adopt the templates?" confirm="Copy the templates" submit={adopt}>
      <p>These ready-made plans are copied to the tenant:</p>
      <ul>
        {inOrder(templates).map((template) => (
          <li key={template.id}>
            <bdi>{nameOf(template)}</bdi>
          </li>
        ))}
      </ul>
      <p>One that gives more than the tenant has is left out. Plans that it already has stay as they are.</p>
    </DialogButton>
  );
}

export function ToggleDefault({ offer, plan }: { offer: Offer; plan: Plan }) {
  const label = plan.default ? 'Remove as default' : 'Make default';
  return (
    <DialogButton
      label={label}
      kind="small"
      title={plan.default ? 'Have no default plan?' : 'Make this the default plan?'}
      confirm={label}
      submit={() => amendPlan(offer, plan.id, { isDefault: !plan.default })}
    >
      <p>
        New children will start {plan.default ? 'with this tenant’s own limits, and not on' : 'on'}{' '}
        <bdi>{nameOf(plan)}</bdi>. Those that exist keep their plans.
      </p>
    </DialogButton>
  );
}

export function DeletePlan({ offer, plan }: { offer: Offer; plan: Plan }) {
  return (
    <DialogButton
      label="Delete"
      kind="small"
      title="Delete this plan?"
      confirm="Delete the plan"
      isDangerous
      submit={() => change('delete_plan', { owner: offer.owner, id: plan.id })}
    >
      <p>
        <bdi>{nameOf(plan)}</bdi> and its limits go for good. A plan that a child is on cannot be deleted.
      </p>
    </DialogButton>
  );
}
