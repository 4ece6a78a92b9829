import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** An executable, with what it must be spawned with. */
export interface Program {
  path: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  user?: User;
}

export interface User {
  uid: number;
  gid: number;
}

export function spawnOptions(program: Program, cwd: string) {
  return { cwd, env: { ...process.env, ...program.env }, ...program.user };
}

/** Runs a program to its end and returns its output. Rejects when it fails. */
export async function run(program: Program, args: string[], cwd = '/'): Promise<string> {
  const { stdout } = await promisify(execFile)(program.path, args, spawnOptions(program, cwd));
  return stdout;
}
