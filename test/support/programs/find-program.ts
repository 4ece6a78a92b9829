import { chmodSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Program, User } from './program.js';
import { unpackDebianPackages } from './unpack-debian-package.js';
import { tempDirFor } from './unprivileged.js';

const CACHE = fileURLToPath(new URL(`../../../node_modules/.cache/debian-${process.arch}`, import.meta.url));

/** Finds `program` on PATH, or else fetches the Debian or Ubuntu packages that it needs. Needs no root. */
export async function findProgram(debianPackages: string | string[], program: string, runAs?: User): Promise<Program> {
  const installed = onPath(program);
  if (installed) return { path: installed };

  const names = [debianPackages].flat();
  let root = await fetchDebianPackages(names, program);
  if (runAs) {
    // The checkout may be closed to that user.
    const copy = tempDirFor(runAs, program);
    cpSync(root, join(copy, 'root'), { recursive: true, verbatimSymlinks: true });
    root = join(copy, 'root');
    chmodSync(root, 0o755);
  }

  const binDirs = ['usr/bin', 'usr/sbin', 'bin', 'sbin'].map((dir) => join(root, dir));
  const path = findIn(binDirs, program);
  if (!path) throw new Error(`There is no program named ${program} in ${names.join(', ')}`);
  return { path, env: { LD_LIBRARY_PATH: libraryDirs(root).join(delimiter) } };
}

/** The folder that holds these packages, unpacked. `purpose` says in messages what they are for. */
export async function fetchDebianPackages(names: string[], purpose: string): Promise<string> {
  const root = join(CACHE, names.join('+'));
  if (existsSync(root)) return root;
  if (!onPath('apt-get') || !onPath('dpkg')) {
    throw new Error(
      `The tests need ${purpose}, and can fetch it only on Debian and Ubuntu. ` +
        `Install it with your package manager (Debian calls it ${names.join(', ')}) and put it on PATH.`,
    );
  }
  console.error(`The tests need ${purpose}. Fetching ${names.join(', ')} into node_modules/.cache.`);
  await unpackDebianPackages(names, root);
  return root;
}

function onPath(program: string): string | undefined {
  return findIn(process.env.PATH?.split(delimiter) ?? [], program);
}

function findIn(dirs: string[], program: string): string | undefined {
  return dirs.map((dir) => resolve(dir, program)).find((path) => existsSync(path));
}

export function libraryDirs(root: string): string[] {
  const dirs = [join(root, 'usr/lib'), join(root, 'lib')].filter((dir) => existsSync(dir));
  return dirs.flatMap((dir) => {
    const multiarch = readdirSync(dir).filter((name) => name.includes('-linux-'));
    return [dir, ...multiarch.map((name) => join(dir, name))];
  });
}
