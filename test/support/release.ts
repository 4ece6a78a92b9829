// Needs the repository's history, and perhaps the registry, so nothing in `npm test` may use it.
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RELEASES, releasedFile, unpackRelease } from '../../scripts/releases.js';
import { tempDir } from './cleanup/at-exit.js';
import { run } from './programs/program.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const NPM_FLAGS = ['--ignore-scripts', '--no-audit', '--no-fund'];

export interface Build {
  /** The folder with its `dist` and `package.json`. */
  root: string;
  /** Its `tollgate` command. */
  main: string;
}

const buildAt = (root: string): Build => ({ root, main: join(root, 'bin/tollgate.js') });

export const CURRENT_BUILD = buildAt(ROOT);

/** A build of a released commit, the latest by default. The first call makes it, and later runs find it cached. */
export async function releasedBuild(commit: string = RELEASES.at(-1)): Promise<Build> {
  const hasOurLock = releasedFile(commit, 'package-lock.json').equals(readFileSync(join(ROOT, 'package-lock.json')));
  // Under node_modules, where a build without packages of its own finds ours. Once ours change, it is not used again.
  const cache = join(realpathSync(join(ROOT, 'node_modules')), '.cache');
  const root = join(cache, `release-${commit}-${hasOurLock ? 'our' : 'own'}-packages`);
  if (existsSync(root)) return buildAt(root);

  mkdirSync(cache, { recursive: true });
  const draft = tempDir('release', cache);
  await (hasOurLock ? buildWithOurPackages : buildWithOwnPackages)(commit, draft);
  try {
    // In one step, so that nobody sees half a build. Of two callers that race, the first one's stays.
    renameSync(draft, root);
  } catch (error) {
    if (!existsSync(root)) throw error;
    rmSync(draft, { recursive: true });
  }
  return buildAt(root);
}

async function buildWithOurPackages(commit: string, dir: string): Promise<void> {
  unpackRelease(commit, dir);
  await compile(dir, ROOT);
}

async function buildWithOwnPackages(commit: string, dir: string): Promise<void> {
  // Elsewhere, since tsc cannot name the types of packages that lie within another node_modules.
  const outside = tempDir('release');
  unpackRelease(commit, outside);
  await run({ path: 'npm' }, ['ci', '--include=dev', '--include=optional', ...NPM_FLAGS], outside);
  await compile(outside, outside);
  await run({ path: 'cp' }, ['-RPp', `${outside}/.`, dir]);
}

function compile(dir: string, packagesOf: string): Promise<string> {
  const PATH = join(packagesOf, 'node_modules/.bin') + delimiter + process.env.PATH;
  return run({ path: process.execPath, env: { PATH } }, ['scripts/build.js'], dir);
}
