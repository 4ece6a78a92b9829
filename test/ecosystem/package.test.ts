import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { startSidecar } from '../support/sidecar.js';
import { copyOfCheckout, shell } from './shipping/checkout.js';

const TSC = resolve('node_modules/.bin/tsc');

const CONSUMER = `
  import { type Decision, Tollgate } from 'tollgate-pdp/client';

  export async function ask(address: string): Promise<Decision> {
    const tollgate = new Tollgate({ address, timeoutMs: 30_000 });
    const check = { principal: { id: 'u1', roles: ['editor'] }, tenant: 'demo', action: 'notes.summarise' };
    await tollgate.consume(check);
    return tollgate.decide(check);
  }

  // @ts-expect-error
  export const misspelt = () => new Tollgate().decide({ action: 'x', tennant: 'demo' });`;

const FRAMEWORKS_CONSUMER = `
  import express from 'express';
  import Fastify from 'fastify';
  import { Tollgate } from 'tollgate-pdp/client';
  import { guard as expressGuard } from 'tollgate-pdp/client/express';
  import { guard as fastifyGuard } from 'tollgate-pdp/client/fastify';

  const tollgate = new Tollgate();
  const check = () => ({ action: 'x' });
  express().post('/', expressGuard(tollgate, check), (request, response) => response.json(request.tollgate.reason));
  Fastify().post('/', { preHandler: fastifyGuard(tollgate, check) }, async (request) => request.tollgate.reason);`;

const BADGE_CONSUMER = `
  import { TollgateUsage } from 'tollgate-pdp/badge';
  import type { Decision } from 'tollgate-pdp/client';

  export function show({ featureUsage }: Decision): TollgateUsage {
    const badge = document.createElement('tollgate-usage');
    badge.usage = featureUsage.summaries;
    badge.texts = { exhausted: 'All used up' };
    // @ts-expect-error
    badge.texts = { exausted: 'All used up' };
    return badge;
  }

  console.log(TollgateUsage.name);`;

let checkout: string;

beforeAll(async () => {
  checkout = await copyOfCheckout();
  const commit = 'git -c user.name=u1 -c user.email=u1@example.com -c commit.gpgsign=false commit -qm Copy';
  await shell(`git init -q && git add -A && ${commit}`, checkout);
});

const filesIn = (dir: string) =>
  readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(dir, join(entry.parentPath, entry.name)))
    .filter((path) => !path.startsWith('node_modules/'));

/** Each gives the arguments of `npm install`. */
const SOURCES = {
  'a tarball': async () => {
    const tarball = (await shell('npm pack --silent', checkout)).trim().split('\n').at(-1);
    return `--ignore-scripts ${checkout}/${tarball}`;
  },
  'a git URL': async () => `git+file://${checkout}`,
};

describe.each(Object.entries(SOURCES))('installed from %s', (_, source) => {
  const app = tempDir('app');
  const installed = join(app, 'node_modules/tollgate-pdp');
  const compile = (file: string, text: string, flags = '') => {
    writeFileSync(join(app, file), text);
    return shell(`${TSC} --strict --module nodenext ${flags} ${file}`, app).catch(({ stdout }) => stdout);
  };

  beforeAll(async () => {
    writeFileSync(join(app, 'package.json'), '{"type": "module"}');
    await shell(`npm install --no-audit --no-fund ${await source()}`, app);
  });

  test('it has what a user needs, and no more', () => {
    const files = filesIn(installed);
    const copied = ['proto', 'migrations', 'schema'].flatMap((dir) => filesIn(dir).map((path) => join(dir, path)));
    expect(files).toEqual(expect.arrayContaining([...copied, 'monitoring/alerts.yaml', 'monitoring/dashboard.json']));

    const folders = new Set(files.map((path) => path.split('/')[0]));
    expect([...folders].sort().join(' ')).toBe('README.md bin dist migrations monitoring package.json proto schema');
    expect(files.filter((path) => /^monitoring\/source|^(?!dist\/(client|badge)\/).*\.ts$/.test(path))).toEqual([]);
  });

  test('init writes a policy that passes check and test', async () => {
    await shell('npx --no-install tollgate init policy', app);
    expect(await shell('npx --no-install tollgate check policy', app)).toMatch(/valid/i);
    expect(await shell('npx --no-install tollgate test policy', app)).toMatch(/passed/);
  });

  test('serve answers the typed client and an administrator, and has the console', async () => {
    expect(['express', 'fastify'].filter((name) => existsSync(join(app, 'node_modules', name)))).toEqual([]);
    expect(await compile('app.ts', CONSUMER)).toBe('');

    const main = join(app, 'node_modules/.bin/tollgate');
    const sidecar = await startSidecar({ main, policies: 'examples/notes/policy', args: ['--admin'] });
    onTestFinished(sidecar.kill);
    const script = `import('./app.js').then(({ ask }) => ask('${sidecar.grpcAddress}')).then(JSON.stringify).then(console.log)`;
    expect(JSON.parse(await shell(`node -e "${script}"`, app))).toMatchObject({
      allowed: true,
      featureUsage: { summaries: { used: 1, limit: 2 } },
    });
    expect(await sidecar.call('put_tenant', { id: 'demo' })).toMatchObject({ id: 'demo' });

    const page = await (await fetch(`${sidecar.httpUrl}/console/`)).text();
    const consoleScript = await fetch(`${sidecar.httpUrl}/console/${/<script [^>]*src="(.+?)"/.exec(page)?.[1]}`);
    expect(consoleScript.headers.get('content-type')).toMatch(/^text\/javascript/);
    expect(await consoleScript.text()).toContain('get_caller');
    expect(await sidecar.stop()).toBe(0);
  });

  test('the badge has its types, and a server can import it', async () => {
    expect(await compile('badge.ts', BADGE_CONSUMER)).toBe('');
    expect((await shell('node badge.js', app)).trim()).toBe('TollgateUsage');
  });

  test('the middleware has its types once the frameworks are there', async () => {
    await shell(`ln -s ${resolve('node_modules/fastify')} node_modules/fastify`, app);
    await shell(`ln -s ${resolve('node_modules/@types/express')} node_modules/@types/express`, app);
    expect(await compile('frameworks.ts', FRAMEWORKS_CONSUMER, '--skipLibCheck')).toBe('');
  });
});

test('in a checkout, npm ci builds and npx leaves that build alone', async () => {
  const clone = await copyOfCheckout();
  await shell('npm ci --no-audit --no-fund', clone);
  const builtAt = () => statSync(join(clone, 'dist/cli/main.js')).mtimeMs;
  const before = builtAt();
  const version = await shell('npx --offline tollgate --version', clone, { npm_config_cache: tempDir('npm') });
  expect(version).toMatch(/^\d+\.\d+\.\d+/);
  expect(builtAt()).toBe(before);
});
