// Fails when proto/ would break a client of any release.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RELEASES, unpackRelease } from './releases.js';

for (const commit of RELEASES) {
  const dir = mkdtempSync(join(tmpdir(), 'tollgate-proto-'));
  try {
    unpackRelease(commit, dir);
    const { status, error } = spawnSync('buf', ['breaking', '--against', dir], { stdio: 'inherit' });
    if (error) throw error;
    if (status !== 0) process.exitCode = 1;
  } finally {
    rmSync(dir, { recursive: true });
  }
}
