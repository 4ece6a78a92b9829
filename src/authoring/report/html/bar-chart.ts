import { roundUp } from '../spread.js';
import { html, type Markup } from './markup.js';

const TOP = 22;
const PLOT = 128;
const BASE = TOP + PLOT;
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

export const compact = (value: number): string => COMPACT.format(value);

/** Places are shares of the width, from 0 to 1. */
export interface BarChart {
  readonly description: string;
  readonly bars: readonly { at: number; width: number; value: number; title: string; isOver: boolean }[];
  readonly ticks: readonly { at: number; label: string }[];
  readonly marker?: { at: number; label: string };
}

const percent = (share: number) => `${(share * 100).toFixed(2)}%`;

/** Widths are percentages and there is no viewBox, so the text keeps its size on a narrow screen. */
export function barChart({ description, bars, ticks, marker }: BarChart): Markup {
  const highest = bars.reduce((most, { value }) => Math.max(most, value), 1);
  const step = roundUp(highest / 4);
  const lines = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, i) => i * step);
  const heightOf = (value: number) => Math.round((PLOT * value) / (lines.at(-1) ?? 1));

  const grid = lines.map((value) => {
    const y = BASE - heightOf(value);
    return html`<line class="grid" x2="100%" y1="${y}" y2="${y}"/>
<text x="-8" y="${y + 4}" text-anchor="end">${compact(value)}</text>`;
  });
  const rectangles = bars.map(({ at, width, value, title, isOver }) => {
    const height = Math.max(2, heightOf(value));
    return (
      value > 0 &&
      html`<rect class="${isOver ? 'over' : 'within'}" x="${percent(at + width * 0.08)}" y="${BASE - height}"
width="${percent(width * 0.84)}" height="${height}" rx="1.5"><title>${title}</title></rect>`
    );
  });
  const labels = ticks.map(
    ({ at, label }) => html`<text x="${percent(at)}" y="${BASE + 18}" text-anchor="middle">${label}</text>`,
  );
  const mark =
    marker &&
    html`<line class="marker" x1="${percent(marker.at)}" x2="${percent(marker.at)}" y1="4" y2="${BASE}"/>
<text class="marker" x="${percent(marker.at)}" y="13" dx="${marker.at > 0.6 ? -6 : 6}"
text-anchor="${marker.at > 0.6 ? 'end' : 'start'}">${marker.label}</text>`;
  return html`<div class="chart"><svg role="img" aria-label="${description}" width="100%" height="${BASE + 24}">
${grid}${rectangles}${labels}${mark}</svg></div>`;
}
