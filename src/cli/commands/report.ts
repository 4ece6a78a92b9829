import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { buildReport } from '../../authoring/report/build-report.js';
import { renderHtml } from '../../authoring/report/html/render-html.js';
import type { Report } from '../../authoring/report/model.js';
import { renderText } from '../../authoring/report/render-text.js';
import { counted } from '../../authoring/report/wording.js';
import { escapeControls } from '../../telemetry/log-line.js';
import { showProgress } from '../show-progress.js';
import { keepHeapSmall } from '../small-heap.js';

const RENDERERS = {
  text: renderText,
  json: (report: Report) => `${escapeControls(JSON.stringify(report, null, 2))}\n`,
  html: renderHtml,
};
type Format = keyof typeof RENDERERS;

const FORMAT_BY_ENDING: Record<string, Format> = { '.json': 'json', '.html': 'html', '.htm': 'html' };

interface ReportOptions {
  readonly format?: Format;
  readonly output?: string;
  readonly since?: number;
  readonly until?: number;
  readonly feature?: string[];
}

export async function report(logs: string[], { format, output, since, until, feature }: ReportOptions): Promise<void> {
  if ((since ?? -Infinity) >= (until ?? Infinity)) throw new Error('--since must be before --until');
  if (output !== undefined) checkOutput(output, logs);
  keepHeapSmall();

  const progress = showProgress();
  const built = await buildReport(logs, { since, until, features: feature }, progress.update).finally(progress.finish);
  const chosen = format ?? FORMAT_BY_ENDING[extname(output ?? '').toLowerCase()] ?? 'text';
  const text = RENDERERS[chosen](built);
  if (output === undefined) process.stdout.write(text);
  else writeFileSync(output, text);

  const { damaged_lines } = built.log;
  if (damaged_lines > 0 && (output !== undefined || chosen !== 'text')) {
    console.error(`warning: left out ${counted(damaged_lines, 'damaged line')}; the report says where`);
  }
}

/** Before the logs are read, which can take minutes. */
function checkOutput(output: string, logs: readonly string[]): void {
  const statsOf = (path: string) => statSync(path, { bigint: true, throwIfNoEntry: false });
  const target = statsOf(output);
  if (target?.isDirectory()) throw new Error(`cannot write ${output}: it is a folder`);
  if (target?.isFile() && logs.map(statsOf).some((log) => log?.ino === target.ino && log.dev === target.dev)) {
    throw new Error(`cannot write ${output}: it is one of the logs`);
  }
  try {
    accessSync(target ? output : dirname(output), constants.W_OK);
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new Error(`cannot write ${output}: ${isMissing ? 'its folder does not exist' : 'permission is denied'}`);
  }
}
