// node monitoring/source/dashboard.js > monitoring/dashboard.json
import { policyAndLog, requests, stores } from './health.js';
import { datasource, layOut } from './panels.js';
import { series } from './promql.js';
import { denialsAndUsage, wouldBlock } from './rollout.js';

const ON_TIME_RANGE_CHANGE = 2;
const ALPHABETICAL = 1;
const SHARED_CROSSHAIR = 1;

const filter = (name, label, metric) => ({
  type: 'query',
  name,
  label,
  datasource,
  query: `label_values(${metric}, ${name})`,
  refresh: ON_TIME_RANGE_CHANGE,
  sort: ALPHABETICAL,
  multi: true,
  includeAll: true,
  allValue: '.*',
  current: { text: 'All', value: '$__all' },
});

const METHODS = ['decide', 'consume'];
const methods = METHODS.map((value, i) => ({ text: value, value, selected: i === 0 }));

const variables = [
  { type: 'datasource', name: 'datasource', label: 'Data source', query: 'prometheus', refresh: 1 },
  filter('job', 'Job', 'tollgate_policy_info'),
  filter('feature', 'Feature', series('feature_checks_total')),
  filter('plan', 'Plan', series('feature_checks_total', 'feature=~"$feature"')),
  {
    type: 'custom',
    name: 'method',
    label: 'Checks of',
    description: 'An app that calls Decide and then Consume is checked twice, so the two are shown apart.',
    query: METHODS.join(','),
    options: methods,
    current: methods[0],
  },
];

const dashboard = {
  uid: 'tollgate',
  title: 'Tollgate',
  description: 'What a rollout would block, what it denies, and the health of the sidecars.',
  tags: ['tollgate'],
  schemaVersion: 39,
  editable: true,
  graphTooltip: SHARED_CROSSHAIR,
  time: { from: 'now-24h', to: 'now' },
  templating: { list: variables },
  panels: layOut({
    'Rollout: what we would block': wouldBlock,
    'Rollout: denials and usage': denialsAndUsage,
    'Reconciler and stores': stores,
    'Latency and errors': requests,
    'Policy and decision log': policyAndLog,
  }),
};

console.log(JSON.stringify(dashboard, null, 2));
