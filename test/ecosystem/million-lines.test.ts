import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { tenantOf, writeLogs } from './generate-log.js';

const HOLDERS = 100_000;
const MOST_BYTES = 300e6;
const PRINT_PEAK = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;

const folder = mkdtempSync(join(tmpdir(), 'tollgate-million-'));
const logs = ['a', 'b', 'c'].map((pod) => join(folder, `${pod}.log`));

beforeAll(() => writeLogs(logs, HOLDERS));
afterAll(() => rmSync(folder, { recursive: true }));

/** Runs a command, and tells the most memory that the kernel saw it hold. */
async function measure(...args: string[]) {
  const command = ['--import', PRINT_PEAK, 'bin/tollgate.js', ...args];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, command, { maxBuffer: 2 ** 28 });
  const peakBytes = Number(/^peak (\d+)$/m.exec(stderr)?.[1]) * 1024;
  console.log(`${args[0]}: ${Math.round(peakBytes / 1e6)} MB at the peak`);
  return { stdout, stderr, peakBytes };
}

test('report reads a million lines in under 300 MB, and shows its progress', async () => {
  const { stdout, stderr, peakBytes } = await measure('report', ...logs, '--format', 'json');
  const { log, features } = JSON.parse(stdout);

  expect(log).toMatchObject({ calls: 1_000_000, other_lines: 0, repeated_lines: 0, damaged_lines: 0 });
  // Of every 100 holders, 5 go past the limit of 6 by 2, 4 by 6 and one by 16.
  expect(features).toMatchObject([
    {
      holders: HOLDERS,
      decides: { allowed: 450_000, would_deny: 50_000, denied: 0 },
      would_block: { calls: 50_000 },
      usage: { samples: HOLDERS, min: 3, p50: 3, p90: 6, p95: 8, p99: 12, max: 22 },
      limit_to_spare: { p95: 8, p99: 12 },
    },
  ]);
  expect(features[0].would_block.holders).toHaveLength(10_000);
  expect(features[0].would_block.holders[0]).toMatchObject({ holder: `tenant:${tenantOf(99)}`, calls: 16 });
  expect(stderr).toMatch(/^read [\d,]+ lines \(\d+%\)$/m);
  expect(peakBytes).toBeLessThan(MOST_BYTES);
});
