import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { checkPolicy } from '../../src/authoring/checking/check-policy.js';
import { writeStarter } from '../../src/authoring/checking/starter.js';
import { loadPolicy } from '../../src/policy/load.js';
import { folderOf } from '../policy/support.js';
import { runTollgate } from '../support/sidecar.js';

it('writes a policy in log mode that has no warning, fits its schema and passes its tests', async () => {
  const folder = join(folderOf({}), 'new', 'my policy');
  expect(await runTollgate(['init', folder])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`tollgate test '${folder}'`),
  });
  expect(checkPolicy(folder)).toMatchObject({ errors: [], warnings: [] });
  expect(loadPolicy(folder).policy.rollout.mode).toBe('log');

  const text = readFileSync(join(folder, 'policy.yaml'), 'utf8');
  const [, schemaFile] = /^# yaml-language-server: \$schema=(.+)/.exec(text);
  const schema = JSON.parse(readFileSync(join(folder, schemaFile), 'utf8'));
  expect(new Ajv({ allowUnionTypes: true }).validate(schema, parse(text))).toBe(true);

  expect(await runTollgate(['test', folder])).toMatchObject({ status: 0, stdout: expect.stringContaining('3 passed') });
});

it.each([
  ['policy.yaml', 'policy.yaml exists'],
  ['policy.test.yaml', 'policy.test.yaml exists'],
  ['.policy.schema.json', '.policy.schema.json exists'],
  ['package.json', 'package.json would become part of the policy'],
])('writes nothing beside %s', (name, message) => {
  const folder = folderOf({ [name]: 'mine' });
  expect(() => writeStarter(folder)).toThrow(message);
  expect(readdirSync(folder)).toEqual([name]);
  expect(readFileSync(join(folder, name), 'utf8')).toBe('mine');
});

it('takes a folder with other files in it, but not a file', () => {
  const folder = folderOf({ 'README.md': '' });
  expect(() => writeStarter(join(folder, 'README.md'))).toThrow('README.md is a file');
  expect(writeStarter(folder)).toHaveLength(3);
});
