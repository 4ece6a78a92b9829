import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, type Option } from 'commander';
import { vi } from 'vitest';
import { decide } from '../../src/cli/commands/decide.js';
import { test } from '../../src/cli/commands/test.js';
import { explainFailure } from '../../src/cli/failure.js';
import { decideFlags, testFlags } from '../../src/cli/testing/flags.js';
import { tempDir } from '../support/cleanup/at-exit.js';

export function folderWith(files: Record<string, string | Buffer>): string {
  const folder = tempDir('policy');
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** `tollgate test` in this process. */
export const runTests = (folder: string, ...args: string[]) => run(testFlags(), args, (flags) => test(folder, flags));

/** `tollgate decide` in this process. */
export const runDecide = (folder: string, ...args: string[]) =>
  run(Object.values(decideFlags()).flat(), args, (flags) => decide(folder, flags, () => false));

async function run(options: Option[], args: string[], action: (flags: never) => Promise<void>) {
  const command = new Command().exitOverride().configureOutput({ writeErr: () => {} });
  for (const option of options) command.addOption(option);
  const lines: string[] = [];
  const log = vi.spyOn(console, 'log').mockImplementation((line) => void lines.push(line));
  try {
    await action(command.parse(args, { from: 'user' }).opts() as never);
    return { status: process.exitCode ?? 0, output: lines.join('\n') };
  } catch (error) {
    return { status: 1, output: [...lines, explainFailure(error)].join('\n') };
  } finally {
    process.exitCode = undefined;
    log.mockRestore();
  }
}
