import type { Feature, Plan } from '../../data/wire.js';
import { entryOf } from '../../ui/format.js';
import { Tag } from '../../ui/layout.js';
import { nameOf } from './plan-limits.js';

const PERIODS = { hourly: 'per hour', daily: 'per day', weekly: 'per week', monthly: 'per month', yearly: 'per year' };
const HOLDERS = { principal: 'per user', platform: 'whole platform' };

export function PlanHeading({ plan }: { plan: Plan }) {
  return (
    <th scope="col" title={[nameOf(plan), plan.description].filter(Boolean).join('\n')}>
      <div class="row plan-heading">
        <bdi class="plan-name">{nameOf(plan)}</bdi> <PlanTags plan={plan} />
      </div>
    </th>
  );
}

export function PlanTags({ plan }: { plan: Plan }) {
  return (
    <>
      {plan.default && <Tag tone="accent">Default</Tag>} {!plan.active && <Tag>Not on offer</Tag>}{' '}
      {!plan.owner && !plan.in_policy && <Tag>Not in the file</Tag>}
    </>
  );
}

/** A narrow screen has no room for the column of ceilings, and shows each here. */
export function FeatureHeading({ feature, ceiling }: { feature: Feature; ceiling?: string }) {
  const period = entryOf(PERIODS, feature.reset) ?? 'in total';
  const notes = [
    feature.type !== 'boolean' && period,
    feature.type === 'balance' && 'carries over',
    feature.pooled && 'pooled',
    entryOf(HOLDERS, feature.holder),
  ];
  return (
    <th scope="row" title={feature.description}>
      <bdi>
        {nameOf(feature)
          .split(/(?<=_)/)
          .flatMap((part, index) => [part, <wbr key={index} />])}
      </bdi>
      <small class="muted">{notes.filter(Boolean).join(' · ')}</small>
      {ceiling && <small class="ceiling-note">Ceiling: {ceiling}</small>}
    </th>
  );
}
