import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempDir } from '../../support/cleanup/at-exit.js';
import { run } from '../../support/programs/program.js';

const CACHE = fileURLToPath(new URL('../../../node_modules/.cache', import.meta.url));

/** Installs npm packages into a folder of their own, once, so that they are no dependency of the project. */
export async function fetchPackages(...packages: string[]): Promise<string> {
  const target = join(CACHE, packages.join('+').replaceAll('/', '-'));
  if (existsSync(target)) return target;

  // Installed aside and renamed, so that an interrupted fetch is never taken for a whole one.
  mkdirSync(CACHE, { recursive: true });
  const staging = tempDir('npm', CACHE);
  const options = ['--prefix', staging, '--ignore-scripts', '--legacy-peer-deps', '--no-audit', '--no-fund'];
  await run({ path: 'npm' }, ['install', ...options, ...packages], staging);
  renameSync(staging, target);
  return target;
}
