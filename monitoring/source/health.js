import { bars, lines, stat } from './panels.js';
import { perBar, rate, series, total } from './promql.js';

const policies = series('policy_info');
const dropped = series('decision_log_dropped_total');
const calls = (...matchers) => series('request_duration_seconds_count', ...matchers);

const latency = (title, quantile) =>
  lines({
    title,
    expr: `histogram_quantile(${quantile}, ${rate(series('request_duration_seconds_bucket'), 'le, method')})`,
    legend: '{{method}}',
    unit: 's',
  });

export const stores = [
  [
    lines({
      title: 'Ledger lag',
      description: 'The age of the oldest usage event that is not yet in Postgres, on the worst sidecar.',
      expr: `max by (job) (${series('reconciler_lag_seconds')})`,
      legend: '{{job}}',
      unit: 's',
    }),
    lines({
      title: 'Events waiting for the ledger',
      description: 'On all sidecars together. Each keeps 100,000 at most.',
      expr: `sum by (job) (${series('reconciler_pending_events')})`,
      legend: '{{job}}',
    }),
  ],
  [
    bars({ title: 'Store errors', expr: perBar(series('store_errors_total'), 'store'), legend: '{{store}}' }),
    bars({
      title: 'Degraded answers',
      description: 'Calls answered with a store out of reach.',
      expr: perBar(series('degraded_total'), 'method'),
      legend: '{{method}}',
    }),
    bars({
      title: 'Notification attempts',
      expr: perBar(series('notification_attempts_total'), 'result'),
      legend: '{{result}}',
    }),
  ],
];

export const requests = [
  [latency('Median latency', 0.5), latency('99th percentile latency', 0.99)],
  [
    lines({ title: 'Calls a second', expr: rate(calls(), 'method'), legend: '{{method}}', unit: 'reqps' }),
    bars({ title: 'Failed calls', expr: perBar(calls('code!="ok"'), 'method, code'), legend: '{{method}}: {{code}}' }),
  ],
];

export const policyAndLog = [
  [
    stat({ title: 'Sidecars', expr: `count(${policies}) or vector(0)` }),
    stat({
      title: 'Revisions in use',
      description: 'In the job that has the most.',
      expr: `max(count by (job) (count by (job, revision) (${policies})))`,
      redAt: 2,
    }),
    stat({
      title: 'Sidecars with a broken policy',
      description: 'Their files have errors, so they serve the last good policy.',
      expr: `sum(1 - ${series('policy_last_reload_successful')})`,
      redAt: 1,
    }),
    stat({ title: 'Dropped log lines', expr: total(dropped), redAt: 1 }),
  ],
  [
    lines({ title: 'Sidecars by revision', expr: `count by (revision) (${policies})`, legend: '{{revision}}' }),
    bars({ title: 'Reloads', expr: perBar(series('policy_reloads_total'), 'result'), legend: '{{result}}' }),
    bars({ title: 'Dropped log lines over time', expr: perBar(dropped, 'job'), legend: '{{job}}' }),
  ],
];
