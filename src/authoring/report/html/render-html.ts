import type { Blocked, BlockedHolder, FeatureReport, Note, OtherDenial, Report } from '../model.js';
import {
  countHolders,
  describeBlocked,
  describeCause,
  describeLimit,
  describeLog,
  describeSparing,
  describeSpread,
  figure,
  headline,
  LEGEND,
  OVERVIEW,
  usageTitle,
} from '../wording.js';
import { timelineChart, usageChart } from './charts.js';
import { html, type Markup } from './markup.js';
import { STYLE } from './style.js';

const HOLDERS_SHOWN = 5;
const HOLDERS_LISTED = 200;

/** One page that loads nothing and runs nothing. */
export function renderHtml(report: Report): string {
  const { features, other, notes, would_deny } = report;
  const timeline = html`<figure class="card">
<figcaption>Would-be denials by ${would_deny.step}, in UTC</figcaption>${timelineChart(report)}</figure>`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Tollgate report</title>
<style>${STYLE}</style>
</head>
<body><main>
<header>
<p class="soft">Tollgate report</p>
<h1>${headline(report)}</h1>
<p class="soft">${describeLog(report).join(' ')}</p>
${notes.map(note)}
</header>
${would_deny.decides > 0 && timeline}
${features.length > 0 && html`<h2>Features and plans</h2>${overview(features)}${features.map(featureCard)}`}
${other.length > 0 && html`<h2>Rules and subscriptions</h2>${other.map(otherCard)}`}
</main></body>
</html>
`.text;
}

const note = ({ message }: Note) => html`<p class="note">${message}</p>`;

function overview(features: readonly FeatureReport[]): Markup {
  const kind = (column: number) => (column < 3 ? '' : 'number');
  const rows = features.map((row, index) => {
    const cells = OVERVIEW.map(([title, cell], column) => {
      if (column === 0) return html`<td><a href="#feature-${index}">${cell(row)}</a></td>`;
      const isAlert = title === 'Would block' && row.would_block.calls > 0;
      return html`<td class="${kind(column)}${isAlert && ' alert'}">${cell(row)}</td>`;
    });
    return html`<tr>${cells}</tr>\n`;
  });
  return html`<div class="card"><div class="scroll"><table class="overview">
<thead><tr>${OVERVIEW.map(([title], column) => html`<th class="${kind(column)}">${title}</th>`)}</tr></thead>
<tbody>${rows}</tbody></table></div><p class="soft">${LEGEND}</p></div>`;
}

function featureCard(row: FeatureReport, index: number): Markup {
  const { feature, plan, modes, holders, usage, would_block, blocked, notes } = row;
  const stat = (title: string, value: Markup | string) => html`<div><dt>${title}</dt><dd>${value}</dd></div>`;
  const limits = row.type === 'counted' && [
    stat('Limit', describeLimit(row)),
    stat('Limit that spares 95%', describeSparing(row, 'p95')),
    stat('Limit that spares 99%', describeSparing(row, 'p99')),
  ];
  const hit = html`<span class="${would_block.calls > 0 && 'alert'}">${countHolders(would_block)}</span>
${holders !== null && html`<small>of ${figure(holders)}</small>`}`;
  const chart =
    usage &&
    html`<figure><figcaption>${usageTitle(usage)}</figcaption>
<p class="soft">${describeSpread(usage).replace(/(?<!,) /g, '\u00a0')}</p>${usageChart(usage, row)}
<p class="soft axis">${usage.periods === 'stock' ? 'Holders' : 'Holder-periods'} by units used</p></figure>`;
  const lists = html`<div>${blockedList('Would block', would_block)}${blockedList('Blocked', blocked)}</div>`;
  return html`<section class="card" id="feature-${index}">
<h3>${feature} <span>on ${plan}, in mode ${modes.join(' and ')}</span></h3>
<dl>${stat('Holders it would block', hit)}${limits}</dl>
<div class="columns">${chart}${would_block.calls + blocked.calls > 0 && lists}</div>
${notes.map(note)}</section>\n`;
}

function otherCard(denial: OtherDenial): Markup {
  return html`<section class="card"><h3>${denial.action} <span>by ${describeCause(denial)}</span></h3>
${blockedList('Would block', denial.would_block)}</section>\n`;
}

function blockedList(title: string, blocked: Blocked): Markup | false {
  const { calls, holders } = blocked;
  const rows = (some: readonly BlockedHolder[]) =>
    some.map(
      (each) => html`<tr><td class="id">${each.holder}</td><td class="number">${figure(each.calls)}</td>
<td>${each.reasons.join(', ')}</td></tr>`,
    );
  const first = html`<table class="holders">
<thead><tr><th>Holder</th><th class="number">Calls</th><th>Reason</th></tr></thead>
<tbody>${rows(holders.slice(0, HOLDERS_SHOWN))}</tbody></table>`;
  const unlisted = holders.length - HOLDERS_LISTED;
  const rest = html`<details><summary>${figure(holders.length - HOLDERS_SHOWN)} more</summary>
<table class="holders">${rows(holders.slice(HOLDERS_SHOWN, HOLDERS_LISTED))}</table>
${unlisted > 0 && html`<p class="soft">And ${figure(unlisted)} more, which --format json lists.</p>`}</details>`;
  return (
    calls > 0 &&
    html`<h4>${title}</h4><p class="soft">${describeBlocked(blocked)}</p>
${holders.length > 0 && first}${holders.length > HOLDERS_SHOWN && rest}`
  );
}
