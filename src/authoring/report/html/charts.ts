import { counted } from '../../../policy/names.js';
import { HOUR } from '../../../subscription/cycle.js';
import type { FeatureReport, Report, Usage } from '../model.js';
import { describeSpread, figure, usageTitle } from '../wording.js';
import { barChart, compact } from './bar-chart.js';
import type { Markup } from './markup.js';

const MOST_TICKS = 5;
const MOST_BIN_TICKS = 8;
const DATE = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

export function timelineChart({ log, would_deny: { step, timeline } }: Report): Markup {
  const length = step === 'day' ? 24 * HOUR : HOUR;
  const first = Math.floor(Date.parse(log.from) / length);
  const count = Math.floor(Date.parse(log.to) / length) - first + 1;
  const slots = Math.max(count, 8);
  const clock = (at: number) => new Date(at).toISOString().slice(11, 16);
  const name = (at: number) => (step === 'day' ? DATE.format(at) : `${DATE.format(at)} ${clock(at)}`);
  const every = Math.ceil(slots / (step === 'day' ? MOST_TICKS : 3));
  return barChart({
    description: `Decides that would have been denied, by ${step}`,
    bars: timeline.map(({ from, decides }) => ({
      at: (Date.parse(from) / length - first) / slots,
      width: 1 / slots,
      value: decides,
      title: `${name(Date.parse(from))}: ${counted(decides, 'Decide')}`,
      isOver: true,
    })),
    ticks: Array.from({ length: Math.ceil(count / every) }, (_, i) => ({
      at: (i * every + 0.5) / slots,
      label: name((first + i * every) * length),
    })),
  });
}

export function usageChart(usage: Usage, { limit: range }: FeatureReport): Markup {
  const bins = usage.histogram;
  const slots = Math.max(bins.length, 8);
  const limit = range !== null && range !== 'unlimited' && range.min === range.max ? range.min : Infinity;
  const every = [1, 2, 5].find((each) => each * MOST_BIN_TICKS >= slots) ?? 5;
  const offset = bins[0]?.to === 0 ? 0 : 1;
  const width = bins.map(({ from, to }) => to - from + 1)[1 - offset] ?? 1;
  const isOverflow = ({ from, to }: { from: number; to: number }) => to > 0 && to - from + 1 !== width;

  const index = bins.findIndex(({ to }) => limit <= to);
  const bin = bins[index];
  const inside = bin ? Math.max(0, (limit - bin.from + 1) / (bin.to - bin.from + 1)) : 0;
  return barChart({
    description: `${usageTitle(usage)}: ${describeSpread(usage)}`,
    bars: bins.map(({ from, to, samples }, i) => ({
      at: i / slots,
      width: 1 / slots,
      value: samples,
      title: `Used ${from === to ? figure(to) : `${figure(from)} to ${figure(to)}`}: ${figure(samples)}`,
      isOver: from > limit,
    })),
    // A bar of one value is labelled in its middle, and a wider one at its end.
    ticks: bins.flatMap((each, i) => {
      if (isOverflow(each)) return [{ at: (i + 0.5) / slots, label: 'more' }];
      const isCrowded = every > 1 && bins.slice(i + 1, i + 1 + Math.ceil(slots / 9)).some(isOverflow);
      if ((i + offset) % every !== 0 || isCrowded) return [];
      return [{ at: (i + (width === 1 ? 0.5 : 1)) / slots, label: compact(each.to) }];
    }),
    marker: bin && { at: (index + inside) / slots, label: `limit ${figure(limit)}` },
  });
}
