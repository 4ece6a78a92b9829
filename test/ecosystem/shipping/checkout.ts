import { cpSync, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { tempDir } from '../../support/cleanup/at-exit.js';
import { run } from '../../support/programs/program.js';

/** What a fresh clone would hold if the working tree were committed: nothing built and nothing installed. */
export async function copyOfCheckout(): Promise<string> {
  const copy = tempDir('checkout');
  const files = await run({ path: 'git' }, ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], '.');
  for (const file of files.split('\0').filter((path) => existsSync(path))) cpSync(file, join(copy, file));
  return copy;
}

/** Undoes what `npm run` adds, so that a build cannot borrow this checkout's tools. */
export const OUTSIDE_CHECKOUT = {
  PATH: process.env.PATH?.split(delimiter)
    .filter((dir) => !dir.endsWith('node_modules/.bin'))
    .join(delimiter),
  NODE_ENV: undefined,
  NODE_PATH: undefined,
  npm_config_local_prefix: undefined,
  npm_config_prefer_offline: 'true',
};

export const shell = (command: string, cwd: string, env: NodeJS.ProcessEnv = {}) =>
  run({ path: '/bin/sh', env: { ...OUTSIDE_CHECKOUT, ...env } }, ['-c', command], cwd);
