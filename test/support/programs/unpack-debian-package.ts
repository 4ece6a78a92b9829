import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempDir } from '../cleanup/at-exit.js';
import { run } from './program.js';

/** Unpacks packages, and the dependencies that this system lacks, into `target`. Changes nothing system-wide. */
export async function unpackDebianPackages(names: string[], target: string): Promise<void> {
  const archives = await download(names);

  // Unpacked aside and renamed, so that an interrupted fetch is never taken for a whole one.
  mkdirSync(dirname(target), { recursive: true });
  const staging = tempDir('unpack', dirname(target));
  for (const archive of archives) await run({ path: 'dpkg' }, ['-x', archive, staging]);
  try {
    renameSync(staging, target);
  } catch (error) {
    // Another worker may have been faster.
    if (!existsSync(target)) throw error;
  }
}

async function download(names: string[]): Promise<string[]> {
  const dir = tempDir('apt');
  const aptGet = privateAptGet(dir);

  // One broken source fails the update, yet the others may well have the package.
  const updateOutput = await aptGet('update').catch(String);
  try {
    const plan = await aptGet('install', '--simulate', '--no-install-recommends', ...names);
    const missing = plan.match(/(?<=^Inst )\S+/gm) ?? [];
    await aptGet('download', ...new Set([...names, ...missing]));
  } catch (error) {
    throw new Error(`Could not fetch ${names.join(', ')}. Install that yourself.\n${error}\n${updateOutput}`);
  }
  return readdirSync(dir)
    .filter((file) => file.endsWith('.deb'))
    .map((file) => join(dir, file));
}

/** An apt-get that reads the system's sources but writes only under `dir`, and runs none of the system's hooks. */
function privateAptGet(dir: string) {
  mkdirSync(join(dir, 'lists/partial'), { recursive: true });
  mkdirSync(join(dir, 'cache/archives/partial'), { recursive: true });
  const config = join(dir, 'apt.conf');
  writeFileSync(
    config,
    `Dir::State::Lists "${dir}/lists";
     Dir::Cache "${dir}/cache";
     Dir::Log "${dir}";
     Acquire::Languages "none";
     #clear APT::Update;
     #clear AptCli::Hooks;
    `,
  );
  return (...args: string[]) => run({ path: 'apt-get', env: { LC_ALL: 'C' } }, ['-c', config, ...args], dir);
}
