// Installs the npm packages unless they already match the lock file. Runs before any is there, so it imports none.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

// npm's own record of what it installed, so a manual `npm install` counts too.
const INSTALLED = 'node_modules/.package-lock.json';

function readPackages(lockFile) {
  return JSON.parse(readFileSync(lockFile, 'utf8')).packages;
}

function matchesLock() {
  const installed = readPackages(INSTALLED);
  return Object.entries(readPackages('package-lock.json')).every(([path, locked]) => {
    if (path === '') return true;
    // Optional packages are mostly binaries for other platforms.
    if (!installed[path]) return locked.optional;
    return installed[path].version === locked.version && existsSync(path);
  });
}

function install(reason) {
  console.error(`The npm packages are ${reason}. Installing them with npm ci.`);
  const { status } = spawnSync('npm ci --include=dev --include=optional --ignore-scripts --no-audit --no-fund', {
    shell: true,
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
}

if (!existsSync(INSTALLED)) install('missing');
else if (!matchesLock()) install('out of date');
