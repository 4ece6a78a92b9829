#!/usr/bin/env node
// Committed, so that npm can link the command before anything is built.
import { existsSync } from 'node:fs';
import { constants } from 'node:os';

// A container's first process ignores the signals that it does not handle, and only `serve` handles them.
if (process.pid === 1) {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(128 + constants.signals[signal]);
    });
  }
}

const main = new URL('../dist/cli/main.js', import.meta.url);
if (existsSync(main)) await import(main.href);
else {
  console.error(
    'Tollgate is not built yet. In a checkout, run "npm ci && npm run build". ' +
      'From a git URL, install it without --ignore-scripts.',
  );
  process.exitCode = 1;
}
