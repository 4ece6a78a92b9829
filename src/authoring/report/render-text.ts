import { counted } from '../../policy/names.js';
import type { Blocked, FeatureReport, Note, OtherDenial, Report } from './model.js';
import {
  describeBlocked,
  describeCause,
  describeLog,
  describeSpread,
  figure,
  headline,
  LEGEND,
  OVERVIEW,
  printable,
  usageTitle,
} from './wording.js';

const HOLDERS_SHOWN = 5;
const WIDTH = 100;

export function renderText(report: Report): string {
  const { features, other, notes } = report;
  const overview = [OVERVIEW.map(([title]) => title), ...features.map((row) => OVERVIEW.map(([, cell]) => cell(row)))];
  const paragraphs = [
    [`${headline(report)}.`, ...describeLog(report)],
    notes.flatMap(noteLines),
    features.length > 0 ? [...table(overview, (column) => column < 3), '', ...wrap(LEGEND)] : [],
    ...features.map(featureLines),
    ...other.map(otherLines),
  ];
  const texts = paragraphs.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join('\n'));
  return `${texts.join('\n\n')}\n`;
}

function featureLines({ feature, plan, usage, would_block, blocked, notes }: FeatureReport): string[] {
  const lines = [
    ...(usage ? [`${usageTitle(usage)}: ${describeSpread(usage)}`] : []),
    ...blockedLines('Would block', would_block),
    ...blockedLines('Blocked', blocked),
    ...notes.flatMap(noteLines),
  ];
  return lines.length > 0 ? [`${feature} on ${plan}`, ...indent(lines)] : [];
}

function otherLines(denial: OtherDenial): string[] {
  return [`${denial.action}: ${describeCause(denial)}`, ...indent(blockedLines('Would block', denial.would_block))];
}

function blockedLines(title: string, blocked: Blocked): string[] {
  if (blocked.calls === 0) return [];
  const shown = blocked.holders.slice(0, HOLDERS_SHOWN);
  const rows = shown.map(({ holder, calls, reasons }) => [holder, counted(calls, 'call'), reasons.join(', ')]);
  const more = blocked.holders.length - shown.length;
  return [
    `${title} ${describeBlocked(blocked)}`,
    ...indent(table(rows, (column) => column !== 1)),
    ...indent(more > 0 ? [`and ${figure(more)} more, which --format json lists`] : []),
  ];
}

const noteLines = ({ message }: Note) => wrap(message).map((line, i) => `${i === 0 ? 'Note:' : '     '} ${line}`);

const indent = (lines: readonly string[]) => lines.map((line) => `  ${line}`);

function wrap(text: string): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

function table(rows: readonly string[][], isText: (column: number) => boolean): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]?.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0))) ?? [];
  const pad = (cell: string, column: number) => cell[isText(column) ? 'padEnd' : 'padStart'](widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}
