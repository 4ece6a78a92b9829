import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { FLAWLESS } from './audit.js';
import type { FAULTS } from './faults.js';

interface Mutant {
  /** A file of the build, a text in it, and what replaces that. */
  edit: [file: string, from: string, to: string];
  fault: keyof typeof FAULTS;
  shows: keyof typeof FLAWLESS;
}

/** Each protection, and the fault that must show when it is switched off. */
export const MUTANTS = {
  "the patrol writes no dead sidecar's events": {
    edit: ['store/reconciler/patrol.js', 'ORPHAN_AGE_MS = 1500', 'ORPHAN_AGE_MS = 1e9'],
    fault: 'every sidecar gets kill -9 just as some tenants fall silent',
    shows: 'lost',
  },
  'a sidecar keeps no copy of its events': {
    edit: ['store/shared-usage.js', 'this.writer.add(outcome.entry);', ''],
    fault: 'Redis is killed',
    shows: 'lost',
  },
  'a repeat gets a new event id': {
    edit: ['service/chain/apply.js', 'id: key ?', 'id: false ?'],
    fault: 'Redis is killed',
    shows: 'doubled',
  },
  'totals are not replayed into Redis': {
    edit: ['store/reconciler/reconciler.js', 'total.version > from', 'false'],
    fault: 'Redis restarts from an older snapshot',
    shows: 'wrongCounters',
  },
  'a Consume does not wait for Postgres': {
    edit: ['store/shared-usage.js', "this.settings.durability === 'sync'", 'false'],
    fault: 'every sidecar and Redis are killed together, under --durability sync',
    shows: 'lost',
  },
} satisfies Record<string, Mutant>;

/** Copies the build and edits the copy, so that the product needs no switch for this. Returns its entry point. */
export function buildMutant([file, from, to]: Mutant['edit']): string {
  // Under node_modules, where the copy finds the packages.
  const cache = join(process.cwd(), 'node_modules', '.cache');
  mkdirSync(cache, { recursive: true });
  const root = tempDir('mutant', cache);
  for (const part of ['bin', 'dist', 'migrations', 'package.json']) cpSync(part, join(root, part), { recursive: true });

  const path = join(root, 'dist', file);
  const source = readFileSync(path, 'utf8');
  if (!source.includes(from)) throw new Error(`${file} no longer contains ${from}`);
  writeFileSync(path, source.replace(from, to));
  return join(root, 'bin', 'tollgate.js');
}
