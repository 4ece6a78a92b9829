import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { Command } from 'commander';
import { expect, onTestFinished, test } from 'vitest';
import { buildReport } from '../../src/authoring/report/build-report.js';
import { renderHtml } from '../../src/authoring/report/html/render-html.js';
import { renderJson } from '../../src/authoring/report/render-json.js';
import { renderText } from '../../src/authoring/report/render-text.js';
import { addReportCommand } from '../../src/cli/usage/report.js';
import { generateLines, tenantOf } from '../ecosystem/generate-log.js';

const LOG = [...generateLines(100)].join('');
const reportOn = (log: string) => buildReport([{ name: 'a.log', bytes: Readable.from([Buffer.from(log)]) }]);

test('the text has the table, the spread and the holders', async () => {
  const text = renderText(await reportOn(LOG));
  expect(text).toMatch(/^50 Decides would have been denied/);
  expect(text).toMatch(/^ai_calls +free +log +100 +10 +50 +6 +8 +12$/m);
  expect(text).toContain('min 3, median 3, p90 6, p95 8, p99 12, max 22');
  expect(text).toContain(`tenant:${tenantOf(99)}  16 calls  limit_exceeded`);
});

test('the histogram has every sample, with outliers in a last bin', async () => {
  const bins = (await reportOn(LOG)).features[0]?.usage?.histogram.filter(({ samples }) => samples > 0);
  expect(bins?.map(Object.values).join(' ')).toBe('3,3,50 6,6,40 8,8,5 12,12,4 13,22,1');
});

test('an id is only ever text', async () => {
  const id = JSON.stringify('<img src=x>\x1b[2J\x9b\n\u202e').slice(1, -1);
  const report = await reportOn(LOG.replaceAll(tenantOf(99), id).replaceAll('ai_calls', id));
  const [text, page] = [renderText(report), renderHtml(report)];
  expect(text).toContain('tenant:<img src=x>\\u001b[2J\\u009b\\u000a\\u202e');
  expect(page).toContain('tenant:&#60;img src=x&#62;');
  expect(page).toContain('<svg');
  expect(page).not.toMatch(/<img|<script|<link|https?:|url\(|NaN|undefined/);
  const json = [...renderJson(report)].join('');
  expect(JSON.parse(json)).toEqual(report);
  expect((text + page + json).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});

test('the command reads gzip on standard input, writes a page, and warns of damage', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tollgate-report-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const page = join(folder, 'report.html');
  const input = gzipSync(LOG + LOG.slice(0, 99));
  const run = spawnSync(process.execPath, ['bin/tollgate.js', 'report', '-', '--output', page], { input });
  expect([run.status, `${run.stdout}`]).toEqual([0, '']);
  expect(`${run.stderr}`).toContain('left out 1 damaged line');
  expect(readFileSync(page, 'utf8')).toMatch(/<h1>50 Decides.*standard input:1001/s);
});

test('bad flags are refused before anything is read or written', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tollgate-report-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const log = join(folder, 'a.log');
  writeFileSync(log, LOG);
  const run = (...flags: string[]) => {
    const program = new Command().exitOverride().configureOutput({ writeErr: () => {} });
    addReportCommand(program);
    return program.parseAsync(['report', log, ...flags], { from: 'user' });
  };
  for (const time of ['2026-02-30', '2026-03-14T09:00', '03/04/2026']) {
    await expect(run('--since', time)).rejects.toThrow('Write a date in UTC');
  }
  await expect(run('--since', '2026-03-02', '--until', '2026-03-01')).rejects.toThrow('must be before');
  await expect(run('--output', log)).rejects.toThrow('it is one of the logs');
  await expect(run('--output', join(folder, 'no/r.txt'))).rejects.toThrow('its folder does not exist');
});
