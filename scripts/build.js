import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { extname, join } from 'node:path';
import { buildConsole } from './build-console.js';

// Read at run time from beside the modules that use them; tsc does not copy them.
const ASSET_EXTENSIONS = ['.lua', '.binpb'];

rmSync('dist', { recursive: true, force: true });

for (const project of ['.', 'src/badge']) {
  const { status } = spawnSync(`tsc -p ${project}`, { shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

for (const file of readdirSync('src', { recursive: true })) {
  if (ASSET_EXTENSIONS.includes(extname(file))) cpSync(join('src', file), join('dist', file));
}

buildConsole();
