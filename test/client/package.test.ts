// These run the build, by the names that an app imports.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { killAtExit, tempDir } from '../support/cleanup/at-exit.js';
import { freePort } from '../support/free-port.js';
import { startTollgate } from '../support/tollgate.js';
import { NOTES, SOON, startRecorder } from './support.js';

const run = promisify(execFile);

/** An app that has the client, the wire format and these packages, and nothing of the server. */
function appWith(packages: string[], files: Record<string, string>) {
  const dir = tempDir('app');
  for (const part of ['package.json', 'dist/client', 'dist/generated'])
    cpSync(part, join(dir, 'node_modules/tollgate-pdp', part), { recursive: true });
  for (const name of packages) symlinkSync(resolve('node_modules', name), join(dir, 'node_modules', name));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
  return dir;
}

const typecheck = (cwd: string, ...flags: string[]) =>
  run(resolve('node_modules/.bin/tsc'), ['--noEmit', '--strict', '--module', 'nodenext', ...flags, 'app.mts'], {
    cwd,
  }).catch((error) => error);

test('the client needs none of the server, ignores proxy variables, and lets the process end', async () => {
  const { address } = await startRecorder();
  const cwd = appWith(['@bufbuild'], {
    'app.mjs': `
      import { Tollgate } from 'tollgate-pdp/client';
      import 'tollgate-pdp/client/express';
      import 'tollgate-pdp/client/fastify';
      import 'tollgate-pdp/client/kysely';
      const tollgate = new Tollgate({ address: '${address}', timeoutMs: 30_000 });
      process.stdout.write(String((await tollgate.decide({ action: 'x' })).allowed));`,
  });
  const proxy = `http://127.0.0.1:${await freePort()}`;
  const env = { http_proxy: proxy, https_proxy: proxy, grpc_proxy: proxy };
  expect(await run(process.execPath, ['app.mjs'], { cwd, env })).toEqual({ stdout: 'true', stderr: '' });
});

test('its types need no other package', async () => {
  const cwd = appWith([], {
    'app.mts': `
      import { type FeatureUsage, Tollgate } from 'tollgate-pdp/client';
      const tollgate = new Tollgate();
      export const usage: FeatureUsage = await tollgate.guard({ action: 'x', tenant: 1 }, (p) => p.featureUsage.a);
      // @ts-expect-error
      await tollgate.decide({ action: 'x', tennant: 1 });`,
  });
  expect(await typecheck(cwd)).toEqual({ stdout: '', stderr: '' });
});

test('the types of the middleware fit the frameworks', async () => {
  const cwd = appWith(['@types', 'fastify'], {
    'app.mts': `
      import express from 'express';
      import Fastify from 'fastify';
      import { Tollgate } from 'tollgate-pdp/client';
      import { guard as expressGuard } from 'tollgate-pdp/client/express';
      import { guard as fastifyGuard } from 'tollgate-pdp/client/fastify';
      const tollgate = new Tollgate();
      express().post(
        '/:tenant',
        expressGuard(tollgate, (request) => ({ action: 'x', tenant: request.params.tenant })),
        (request, response) => response.json(request.tollgate.featureUsage),
      );
      Fastify().post<{ Params: { tenant: string } }>(
        '/:tenant',
        { preHandler: fastifyGuard(tollgate, (request) => ({ action: 'x', tenant: request.params.tenant })) },
        async (request) => request.tollgate.featureUsage,
      );`,
  });
  expect(await typecheck(cwd, '--skipLibCheck')).toEqual({ stdout: '', stderr: '' });
});

test("the types of a filter fit Kysely, and its tree is the server's", async () => {
  const cwd = appWith(['kysely'], {
    'app.mts': `
      import type { Kysely } from 'kysely';
      import { type RowCondition, Tollgate } from 'tollgate-pdp/client';
      import { whereOf } from 'tollgate-pdp/client/kysely';
      import type { RowCondition as Served } from '${resolve('dist/filter/tree.js')}';
      declare const db: Kysely<{ notes: { id: number } }>;
      const filter = await new Tollgate().filter({ action: 'x', sql: { dialect: 'mysql' } });
      db.selectFrom('notes').where(whereOf(filter)).where((eb) => eb.or([whereOf(filter), eb('id', '=', 1)]));
      // @ts-expect-error
      whereOf(await new Tollgate().filter({ action: 'x' }));
      export const both = (ours: RowCondition, served: Served): [Served, RowCondition] => [ours, served];`,
  });
  expect(await typecheck(cwd, '--skipLibCheck')).toEqual({ stdout: '', stderr: '' });
});

test.each(['express', 'fastify'])('examples/notes/%s.js meters its route', async (name) => {
  const { grpcAddress } = await startTollgate({ policy: NOTES });
  const env = { TOLLGATE_GRPC: grpcAddress, PORT: '0', TIMEOUT_MS: '30000' };
  const app = spawn(process.execPath, [`examples/notes/${name}.js`], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  killAtExit(app);
  onTestFinished(() => void app.kill('SIGKILL'));
  const [url] = await once(createInterface(app.stdout), 'line');
  const post = async (user, text?) => {
    const headers = { 'content-type': 'application/json', 'x-user': user };
    const response = await fetch(`${url}/summaries`, { method: 'POST', headers, body: JSON.stringify({ text }) });
    return [response.status, await response.json()];
  };
  const usage = async () => (await (await fetch(`${url}/entitlements`)).json()).featureUsage.summaries;

  expect(await post('u2', 'One.')).toMatchObject([403, { reason: 'capability_missing' }]);
  expect(await post('u1')).toMatchObject([400, {}]);
  await expect.poll(usage, SOON).toMatchObject({ used: 0, held: 0 });
  expect(await post('u1', 'One. Two.')).toEqual([200, { summary: 'One.', remaining: 1 }]);
  expect(await post('u1', 'One.')).toMatchObject([200, { remaining: 0 }]);
  expect(await post('u1', 'One.')).toMatchObject([429, { reason: 'limit_exceeded' }]);
  await expect.poll(usage, SOON).toMatchObject({ used: 2, held: 0 });
  app.kill('SIGTERM');
  expect(await once(app, 'exit')).toEqual([0, null]);
});
