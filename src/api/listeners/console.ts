import { readFile } from 'node:fs/promises';
import { Hono } from 'hono';
import { etag } from 'hono/etag';
import { notFound } from './http-guards.js';

// From the package's root, so that it is the same folder whether this runs from src/ or from dist/.
const FOLDER = new URL('../../../dist/console/', import.meta.url);

const FILES = new Map([
  ['', { name: 'index.html', type: 'text/html; charset=utf-8' }],
  ['main.js', { name: 'main.js', type: 'text/javascript; charset=utf-8' }],
  ['main.css', { name: 'main.css', type: 'text/css; charset=utf-8' }],
  ['icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-cache',
};

/** The console's files, which hold no data and so need no token. They are read when asked for. */
export function consoleRoutes(): Hono {
  const app = new Hono();
  app.get('/', (c) => c.redirect('console/'));
  app.get('/console', (c) => c.redirect('console/'));
  app.get('/console/*', etag(), async (c) => {
    const file = FILES.get(c.req.path.slice('/console/'.length));
    if (!file) return notFound(c);
    return c.body(await readFile(new URL(file.name, FOLDER), 'utf8'), 200, { ...HEADERS, 'content-type': file.type });
  });
  return app;
}
