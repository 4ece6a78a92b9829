import { cpus } from 'node:os';
import { CORES } from './cores.js';
import { options } from './options.js';

/** Column → cell. A column that no row fills is left out. */
type Row = Record<string, string | undefined>;

const tables = new Map<string, Row[]>();

export function addRow(table: string, row: Row): void {
  tables.set(table, [...(tables.get(table) ?? []), row]);
}

export function printReport(): void {
  console.log(`${cpus()[0]?.model}, Node ${process.versions.node}. The run took ${Math.round(process.uptime())} s.`);
  console.log(`Figures are medians of ${options.rounds} alternating round(s); a ratio has its range in brackets.`);
  console.log(`The server has core ${CORES.server}. The load, Redis and Postgres share core ${CORES.load}.`);
  console.log('Redis persists nothing, and Postgres runs without fsync.');
  for (const [title, rows] of tables) console.log(`\n### ${title}\n\n${toMarkdown(rows)}`);
}

function toMarkdown(rows: Row[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))].filter((column) => rows.some((row) => row[column]));
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  const body = rows.map((row) => line(columns.map((column) => row[column] ?? '')));
  return [line(columns), `|${'---|'.repeat(columns.length)}`, ...body].join('\n');
}
