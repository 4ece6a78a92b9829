import { buildSync } from 'esbuild';

export function buildConsole() {
  buildSync({
    entryPoints: ['main.tsx', 'index.html', 'icon.svg'].map((name) => `src/console/${name}`),
    outdir: 'dist/console',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    logLevel: 'warning',
  });
}
