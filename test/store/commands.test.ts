import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { aclRules } from '../../src/store/redis/commands.js';
import { documentedAcl } from './access-support.js';

const RULES = aclRules('tollgate').split(' ');

test('the manual gives the same ACL as the hints', () => {
  expect(documentedAcl('tollgate')).toEqual(['on', '>hunter2', ...RULES]);
});

test('it has every command that a script names', () => {
  const scripts = readdirSync('src/store/redis').filter((name) => name.endsWith('.lua'));
  const text = scripts.map((name) => readFileSync(`src/store/redis/${name}`, 'utf8')).join('\n');
  const used = [...text.matchAll(/call\(\s*'(\w+)'/g)].map(([, name]) => `+${name.toLowerCase()}`);
  expect(used).toContain('+xadd');
  expect(used.filter((rule) => !RULES.includes(rule))).toEqual([]);
});
