import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');

/** The commits that were released, oldest first. Their data and their clients are in use. */
export const RELEASES = ['8d549debdbb35ef64fa1f9950689f082333c1b98'];

/** Writes the files of a released commit into `dir`, from this repository's own history. */
export function unpackRelease(commit, dir) {
  execFileSync('tar', ['-x', '--no-same-owner', '-C', dir], { input: fromHistory(commit, ['archive', commit]) });
}

export const releasedFile = (commit, path) => fromHistory(commit, ['show', `${commit}:${path}`]);

function fromHistory(commit, args) {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status !== 0) {
    throw new Error(
      `The released commit ${commit} is not in this checkout's history. ` +
        'In a shallow clone, run "git fetch --unshallow".',
    );
  }
  return execFileSync('git', args, { cwd: ROOT, maxBuffer: Infinity });
}
