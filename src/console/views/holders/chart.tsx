import type { AnswerOf } from '../../data/wire.js';
import { formatNumber } from '../../ui/format.js';

const LABELS = {
  hour: { day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' },
  day: { day: 'numeric', month: 'short' },
  month: { month: 'short', year: 'numeric' },
} satisfies Record<string, Intl.DateTimeFormatOptions>;

export type Step = keyof typeof LABELS;

/** A bar for each step. A sum can be negative, and then hangs below the line. At least one must not be 0. */
export function Chart({ summary, step }: { summary: AnswerOf<'get_usage_summary'>; step: Step }) {
  const { buckets, total, time_zone } = summary;
  const dates = new Intl.DateTimeFormat('en-GB', { ...LABELS[step], timeZone: time_zone });
  const bars = buckets.map(({ from = '', amount }) => ({ from, amount, label: dates.format(new Date(from)) }));
  const amounts = bars.map(({ amount }) => amount);
  const [low, high] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  const share = (amount: number) => `${(amount / (high - low)) * 100}%`;
  const peak = bars.reduce((most, bar) => (bar.amount > most.amount ? bar : most));
  return (
    <figure class="chart">
      <figcaption>
        <strong>{formatNumber(total)}</strong> in the last {bars.length} {step}s{' '}
        <span class="muted">· {time_zone} time</span>
      </figcaption>
      <div class="plot" role="img" aria-label={`Usage by ${step}. The most was ${formatNumber(high)}, ${peak.label}.`}>
        <div class="scale">
          <small>{formatNumber(high)}</small>
          <small>{formatNumber(low)}</small>
        </div>
        <div class="bars">
          <hr style={{ bottom: share(-low) }} />
          {bars.map(({ from, amount, label }) => (
            <div key={from} class="step" title={`${label}: ${formatNumber(amount)}`}>
              {amount !== 0 && (
                <div
                  class={amount < 0 ? 'plain' : 'accent'}
                  style={{ height: share(Math.abs(amount)), bottom: share(Math.min(0, amount) - low) }}
                />
              )}
            </div>
          ))}
        </div>
        <div class="dates">
          <small>{bars[0]?.label}</small>
          <small>{bars[bars.length >> 1]?.label}</small>
          <small>{bars.at(-1)?.label}</small>
        </div>
      </div>
      <details>
        <summary>Show the numbers</summary>
        <ol class="amounts" aria-label={`Usage by ${step}`}>
          {bars.map(({ from, amount, label }) => (
            <li key={from}>
              {label} <span>{formatNumber(amount)}</span>
            </li>
          ))}
        </ol>
      </details>
    </figure>
  );
}
