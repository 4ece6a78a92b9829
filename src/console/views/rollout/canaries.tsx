import { change } from '../../data/call.js';
import { useLocalPages } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import { DialogButton, Field } from '../../ui/forms.js';
import { HolderLink } from '../../ui/holder-link.js';
import { Card } from '../../ui/layout.js';
import { Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { FeatureOptions, useFeatureName } from './features.js';
import { ModeChoice, ModeTag } from './modes.js';
import { ChangeMode, ModeInForce, RemoveSetting, type RolloutState, Source } from './setting-parts.js';
import { keyOf, type Setting } from './settings.js';

export function Canaries({ settings, isEnforcing }: RolloutState) {
  const { may } = useSession();
  const featureName = useFeatureName();
  const pages = useLocalPages(settings.canaries());
  return (
    <Card
      title="Canary holders"
      lead="A holder’s own mode beats the two above. Try a limit on one customer first, or spare one."
      actions={may('set_rollout') && <AddCanary />}
    >
      <Loaded query={pages}>
        {(canaries) => (
          <Table
            rows={canaries}
            keyOf={keyOf}
            empty="No holder has a mode of its own."
            columns={[
              { title: 'Holder', cell: ({ holder = '' }) => <HolderLink holder={holder} /> },
              {
                title: 'Feature',
                cell: ({ feature }) => (feature ? <bdi>{featureName(feature)}</bdi> : 'Every feature'),
              },
              { title: 'Mode', cell: (canary) => <ModeInForce mode={modeOf(canary)} isEnforcing={isEnforcing} /> },
              { title: 'Comes from', cell: (canary) => <Source setting={canary} /> },
              may('set_rollout') && {
                title: 'Actions',
                kind: 'actions',
                cell: (canary) => <Actions canary={canary} />,
              },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

const modeOf = ({ runtime, file }: Setting) => runtime ?? file ?? '';

function Actions({ canary }: { canary: Setting }) {
  const holder = <bdi>{canary.holder}</bdi>;
  return (
    <>
      <RemoveSetting setting={canary}>
        {holder} goes back to {canary.file ? <ModeTag mode={canary.file} /> : 'the mode that it would otherwise have'}.
      </RemoveSetting>
      <ChangeMode setting={canary} mode={modeOf(canary)}>
        This applies to {holder} alone.
      </ChangeMode>
    </>
  );
}

function AddCanary() {
  const { policy } = useSession();
  // A bare id is of the kind that the feature, or else the policy, counts for.
  const holderOf = (typed: string, feature?: string) => {
    if (/^(tenant:|principal:|platform$)/.test(typed)) return typed;
    const kinds = policy.features.filter(({ id }) => !feature || id === feature).map(({ holder }) => holder);
    return `${kinds.includes('principal') && !kinds.includes('tenant') ? 'principal' : 'tenant'}:${typed}`;
  };
  return (
    <DialogButton
      label="Add a canary"
      title="Add a canary holder"
      confirm="Add the canary"
      submit={({ holder = '', feature, mode }) =>
        change('set_rollout', { holder: holderOf(holder.trim(), feature), feature, mode })
      }
    >
      <Field label="Holder" hint="Its id, or in full, such as tenant:12 or principal:u1.">
        <input name="holder" required autocomplete="off" />
      </Field>
      <Field label="Feature">
        <select name="feature">
          <FeatureOptions features={policy.features} />
        </select>
      </Field>
      <ModeChoice initial="enforce" />
    </DialogButton>
  );
}
