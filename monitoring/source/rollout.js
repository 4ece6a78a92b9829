import { bars, stat, table } from './panels.js';
import { perBar, series, total } from './promql.js';

const CHOSEN = ['feature=~"$feature"', 'plan=~"$plan"'];
const checks = (...matchers) => series('feature_checks_total', 'method="$method"', ...CHOSEN, ...matchers);
const wouldDeny = checks('result="would_deny"');
const denied = checks('result="denied"');
const units = series('usage_units_total', ...CHOSEN);

const byAction = (result) => `${total(series('decisions_total', `result="${result}"`), 'action, reason')} > 0`;
const BY_ACTION = 'Answers of Decide, those of roles and rules too. Only the job filter applies.';

export const wouldBlock = [
  [
    stat({
      title: 'Checks',
      description: 'A call has one check for each feature that it uses.',
      expr: `${total(checks())} or vector(0)`,
    }),
    stat({
      title: 'Would block',
      description: 'Checks that failed while the call went through.',
      expr: `${total(wouldDeny)} or vector(0)`,
    }),
    stat({
      title: 'Share that would block',
      expr: `(${total(wouldDeny)} or vector(0))\n/ (${total(checks())} > 0)`,
      unit: 'percentunit',
    }),
    stat({
      title: 'Denied',
      description: 'Checks that blocked their call.',
      expr: `${total(denied)} or vector(0)`,
    }),
  ],
  [
    table({
      title: 'Would block, by feature, plan and reason',
      expr: `${total(wouldDeny, 'feature, plan, reason')} > 0`,
      value: 'checks',
    }),
    bars({
      title: 'Would block over time',
      expr: perBar(wouldDeny, 'feature, plan, reason'),
      legend: '{{feature}} on {{plan}}: {{reason}}',
    }),
  ],
  [
    table({
      title: 'Share that would block, by feature and plan',
      expr: `(${total(wouldDeny, 'feature, plan')} > 0)\n/ ${total(checks(), 'feature, plan')}`,
      value: 'share',
      unit: 'percentunit',
    }),
    table({
      title: 'Would block, by action and reason',
      description: BY_ACTION,
      expr: byAction('would_deny'),
      value: 'calls',
    }),
    bars({ title: 'Checks by mode', expr: perBar(checks(), 'mode'), legend: '{{mode}}' }),
  ],
];

export const denialsAndUsage = [
  [
    table({
      title: 'Denied, by feature, plan and reason',
      expr: `${total(denied, 'feature, plan, reason')} > 0`,
      value: 'checks',
    }),
    table({ title: 'Denied, by action and reason', description: BY_ACTION, expr: byAction('denied'), value: 'calls' }),
    bars({
      title: 'Denied over time',
      expr: perBar(denied, 'feature, plan, reason'),
      legend: '{{feature}} on {{plan}}: {{reason}}',
    }),
  ],
  [
    table({
      title: 'Usage, by feature and plan',
      description: 'Units consumed. Refunds do not lower it.',
      expr: `${total(units, 'feature, plan')} > 0`,
      value: 'units',
    }),
    bars({ title: 'Usage over time', expr: perBar(units, 'feature, plan'), legend: '{{feature}} on {{plan}}' }),
  ],
];
