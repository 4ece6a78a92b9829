// Builds a fresh clone, as an install from a git URL needs. npm also runs this for `npx tollgate` in a checkout,
// which must not replace the build under a running server.
import { existsSync } from 'node:fs';

if (!existsSync('dist/cli/main.js')) await import('./build.js');
