import { counted } from '../../policy/names.js';
import type { Blocked, FeatureReport, OtherDenial, Report, Usage } from './model.js';

/** Of a figure that the log cannot support, and of one that does not apply. */
const UNKNOWN = '?';
const NOT_APPLICABLE = '-';

const NUMBERS = new Intl.NumberFormat('en-US');

export const figure = (value: number | null | undefined): string =>
  typeof value === 'number' ? NUMBERS.format(value) : UNKNOWN;

/** Ids come from callers. Controls would steer a terminal, and the marks of text direction would reorder a row. */
export const printable = (text: string): string =>
  text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Surrogate}\u2028\u2029]/gu,
    (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

const minute = (time: string) => time.slice(0, 16).replace('T', ' ');

export function describeLog({ log }: Report): string[] {
  const skipped = [
    ...(log.other_lines > 0 ? [counted(log.other_lines, 'other line')] : []),
    ...(log.repeated_lines > 0 ? [`${counted(log.repeated_lines, 'line')} given twice`] : []),
  ];
  return [
    `${minute(log.from)} to ${minute(log.to)} UTC, level ${log.levels.join(' and ')}.`,
    `Read ${counted(log.calls, 'call')}${skipped.length > 0 ? `, and skipped ${skipped.join(' and ')}` : ''}.`,
  ];
}

export const headline = ({ would_deny: { decides } }: Report): string =>
  `${decides === 0 ? 'No Decide' : counted(decides, 'Decide')} would have been denied`;

export function describeLimit({ limit, type, plan }: FeatureReport): string {
  if (type === 'boolean' || plan === 'none') return NOT_APPLICABLE;
  if (limit === null || limit === 'unlimited') return limit ?? UNKNOWN;
  return limit.min === limit.max ? figure(limit.min) : `${figure(limit.min)}-${figure(limit.max)}`;
}

export const describeSparing = (row: FeatureReport, share: 'p95' | 'p99'): string =>
  row.type === 'boolean' || row.plan === 'none' ? NOT_APPLICABLE : figure(row.limit_to_spare?.[share]);

const describeReasons = ({ reasons }: Blocked): string =>
  Object.entries(reasons)
    .map(([reason, calls]) => `${reason} ${figure(calls)}`)
    .join(', ');

const ofHolders = ({ holders }: Blocked) => (holders.length > 0 ? ` of ${counted(holders.length, 'holder')}` : '');

/** Calls can lack a holder, when it is masked or the request named none. */
export const countHolders = ({ calls, holders }: Blocked): string =>
  calls > 0 && holders.length === 0 ? UNKNOWN : figure(holders.length);

export const describeBlocked = (blocked: Blocked): string =>
  `${counted(blocked.calls, 'call')}${ofHolders(blocked)} (${describeReasons(blocked)})`;

export const describeCause = ({ rule, reason }: OtherDenial): string =>
  rule === undefined ? 'requires_subscription' : `rule ${rule}${reason === 'rule_error' ? ', which failed' : ''}`;

export const usageTitle = ({ periods }: Usage): string =>
  ({
    whole: 'Usage per holder and whole period',
    partial: 'Usage per holder and period, so far',
    stock: 'Peak per holder',
  })[periods];

export const describeSpread = ({ min, p50, p90, p95, p99, max }: Usage): string =>
  Object.entries({ min, median: p50, p90, p95, p99, max })
    .map(([name, value]) => `${name} ${figure(value)}`)
    .join(', ');

/** The table at the top of a report. The first three columns are text. */
export const OVERVIEW: readonly (readonly [string, (row: FeatureReport) => string])[] = [
  ['Feature', (row) => row.feature],
  ['Plan', (row) => row.plan],
  ['Mode', (row) => row.modes.join(', ')],
  ['Holders', (row) => figure(row.holders)],
  ['Would block', (row) => countHolders(row.would_block)],
  ['Their calls', (row) => figure(row.would_block.calls)],
  ['Limit', describeLimit],
  ['Spares 95%', (row) => describeSparing(row, 'p95')],
  ['Spares 99%', (row) => describeSparing(row, 'p99')],
];

export const LEGEND = `"Spares" is the smallest limit that would have spared that share of holders. "${UNKNOWN}" is a figure that this log cannot support.`;
