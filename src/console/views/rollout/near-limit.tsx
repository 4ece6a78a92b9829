import { useEffect, useRef } from 'preact/hooks';
import { useSession } from '../../data/session.js';
import type { FeatureUsage } from '../../data/wire.js';
import { HolderLink } from '../../ui/holder-link.js';
import { Card, Tag } from '../../ui/layout.js';
import { replaceRoute, useRoute } from '../../ui/route.js';
import { Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { UsageBar } from '../../ui/usage-bar.js';
import { FeatureOptions, useFeatureName } from './features.js';
import { useNearLimitPages } from './near-limit-pages.js';

export function NearLimit() {
  const { policy } = useSession();
  const featureName = useFeatureName();
  const counted = policy.features.filter(({ type }) => type !== 'boolean');
  const { params } = useRoute();
  const feature = counted.find(({ id }) => id === params.feature)?.id;
  const pages = useNearLimitPages(feature);

  // A link that names a feature is about this card, which is far down the page.
  const filter = useRef<HTMLSelectElement>(null);
  useEffect(() => {
    if (feature) filter.current?.focus();
  }, [feature]);

  return (
    <Card
      title="Near or over a limit"
      lead="Who is blocked, would be under Enforce, or is getting close."
      actions={
        <select
          ref={filter}
          class="near-limit-filter"
          aria-label="Filter by feature"
          value={feature ?? ''}
          onChange={(event) => replaceRoute('rollout', { feature: event.currentTarget.value })}
        >
          <FeatureOptions features={counted} />
        </select>
      }
    >
      <Loaded query={pages}>
        {(holders) => (
          <Table
            rows={holders}
            keyOf={(row) => JSON.stringify([row.holder, row.feature])}
            empty={`Nobody ${pages.previous ? 'else ' : ''}is near ${feature ? 'this' : 'a'} limit.`}
            columns={[
              { title: 'Holder', cell: ({ holder, name }) => <HolderLink holder={holder} name={name} /> },
              { title: 'Plan', cell: ({ plan }) => plan && <bdi>{plan}</bdi> },
              { title: 'Feature', cell: (row) => <bdi>{featureName(row.feature)}</bdi> },
              { title: 'Usage', cell: ({ usage }) => usage && <UsageBar usage={usage} /> },
              { title: 'Next use', cell: ({ usage }) => usage && <Outcome usage={usage} /> },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

function Outcome({ usage: { allowed, mode } }: { usage: FeatureUsage }) {
  if (allowed) return <Tag>Allowed</Tag>;
  return mode === 'enforce' ? <Tag tone="danger">Blocked</Tag> : <Tag tone="warning">Would be blocked</Tag>;
}
