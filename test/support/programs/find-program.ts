import { chmodSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Program, User } from './program.js';
import { unpackDebianPackage } from './unpack-debian-package.js';
import { tempDirFor } from './unprivileged.js';

const CACHE = fileURLToPath(new URL(`../../../node_modules/.cache/debian-${process.arch}`, import.meta.url));

/** Finds `program` on PATH, or else fetches the Debian or Ubuntu package that has it. Needs no root. */
export async function findProgram(debianPackage: string, program: string, runAs?: User): Promise<Program> {
  const installed = onPath(program);
  if (installed) return { path: installed };

  let root = join(CACHE, debianPackage);
  if (!existsSync(root)) {
    if (!onPath('apt-get') || !onPath('dpkg')) {
      throw new Error(
        `The tests need ${program}, and can fetch it only on Debian and Ubuntu. ` +
          `Install it with your package manager (Debian calls it ${debianPackage}) and put it on PATH.`,
      );
    }
    console.error(`${program} is not on PATH. Fetching the ${debianPackage} package into node_modules/.cache.`);
    await unpackDebianPackage(debianPackage, root);
  }

  if (runAs) {
    // The checkout may be closed to that user.
    const copy = tempDirFor(runAs, debianPackage);
    cpSync(root, join(copy, 'root'), { recursive: true, verbatimSymlinks: true });
    root = join(copy, 'root');
    chmodSync(root, 0o755);
  }

  const binDirs = ['usr/bin', 'usr/sbin', 'bin', 'sbin'].map((dir) => join(root, dir));
  const path = findIn(binDirs, program);
  if (!path) throw new Error(`The ${debianPackage} package has no program named ${program}`);
  return { path, env: { LD_LIBRARY_PATH: libraryDirs(root).join(delimiter) } };
}

function onPath(program: string): string | undefined {
  return findIn(process.env.PATH?.split(delimiter) ?? [], program);
}

function findIn(dirs: string[], program: string): string | undefined {
  return dirs.map((dir) => resolve(dir, program)).find((path) => existsSync(path));
}

function libraryDirs(root: string): string[] {
  const dirs = [join(root, 'usr/lib'), join(root, 'lib')].filter((dir) => existsSync(dir));
  return dirs.flatMap((dir) => {
    const multiarch = readdirSync(dir).filter((name) => name.includes('-linux-'));
    return [dir, ...multiarch.map((name) => join(dir, name))];
  });
}
