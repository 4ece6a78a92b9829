import { execFileSync } from 'node:child_process';
import { chownSync } from 'node:fs';
import { tempDir } from '../cleanup/at-exit.js';
import type { User } from './program.js';

/** Who runs the programs that refuse to run as root. Undefined when this process is not root. */
export function unprivilegedUser(): User | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** A temporary folder that belongs to `user`, or to this process's user when there is none. */
export function tempDirFor(user: User | undefined, name: string): string {
  if (!user) return tempDir(name);
  // Root's TMPDIR may be closed to other users.
  const dir = tempDir(name, '/tmp');
  chownSync(dir, user.uid, user.gid);
  return dir;
}
