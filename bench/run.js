// Installs and builds, then runs the benchmark. Runs before any package is there, so it imports none.
import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';

const BENCH = import.meta.dirname;
const ROOT = join(BENCH, '..');
const args = process.argv.slice(2);

/** Stdout is kept for the tables. */
function prepare(script, cwd) {
  const env = { ...process.env, PATH: join(ROOT, 'node_modules/.bin') + delimiter + process.env.PATH };
  const { status } = spawnSync(process.execPath, [join(ROOT, 'scripts', script)], { cwd, env, stdio: [0, 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

prepare('install.js', BENCH);
if (!args.includes('--no-build') && !args.includes('--help')) {
  prepare('install.js', ROOT);
  prepare('build.js', ROOT);
}

const { register } = await import('tsx/esm/api');
register();
await import('./main.ts');
