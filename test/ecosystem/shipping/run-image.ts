import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { killAtExit } from '../../support/cleanup/at-exit.js';
import { freePort } from '../../support/free-port.js';
import { type Image, IS_ROOT } from './build-image.js';

type Environment = Record<string, string>;

/** Runs a command as the image's user, with only the image's variables and these. Absolute paths mean the image's. */
export function exec(image: Image, command: string[], env: Environment = {}) {
  const inImage = (text: string) => text.replace(/(?<=^|:)\/(?!\/)/g, `${image.root}/`);
  const variables = Object.entries({ HOME: '/home/node', TMPDIR: '/tmp', ...image.env, ...env });
  const [program = '', ...args] = command.map(inImage);
  const child = spawn(program, args, {
    cwd: join(image.root, image.workdir),
    env: Object.fromEntries(variables.map(([name, value]) => [name, inImage(value)])),
    stdio: ['ignore', 'pipe', 'pipe'],
    ...(IS_ROOT && image.user),
  });
  killAtExit(child);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const ended = once(child, 'close').then(([status]) => ({ status, output }));
  return { child, ended, output: () => output };
}

/** Starts the entry point with its listeners moved to free loopback ports, and waits for the health check to pass. */
export async function startContainer(image: Image, args = image.cmd, settings: Environment = {}) {
  const env = { ...settings };
  for (const listener of ['GRPC', 'HTTP', 'PROBES']) env[`TOLLGATE_${listener}`] = `127.0.0.1:${await freePort()}`;
  const health = async () => (await exec(image, image.healthcheck, env).ended).status;

  const { child, ended, output } = exec(image, [...image.entrypoint, ...args], env);
  await expect
    .poll(async () => child.exitCode !== null || (await health()) === 0, { timeout: 120_000, interval: 500 })
    .toBe(true);
  expect(child.exitCode, output()).toBeNull();

  return {
    health,
    async post(method: string, body: object, token = '') {
      const response = await fetch(`http://${env.TOLLGATE_HTTP}/v1/${method}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', authorization: `Bearer ${token}` },
        body: JSON.stringify(body),
      });
      return { status: response.status, body: await response.json() };
    },
    stop() {
      child.kill('SIGTERM');
      return ended;
    },
  };
}
