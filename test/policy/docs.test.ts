import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { problemsOf } from './support.js';

const page = readFileSync(join(import.meta.dirname, '../../docs/policy.md'), 'utf8');
const examples = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
const [policy, conditions, variables, attributes, rollout] = examples;

describe('docs/policy.md', () => {
  it('shows a policy that loads', () => {
    expect(problemsOf(policy.replace('version: 1', '') + rollout)).toEqual([]);
  });

  it('shows variables and attributes that load', () => {
    expect(problemsOf(`${variables}actions: {documents.edit: }`)).toEqual([]);
    expect(problemsOf(attributes)).toEqual([]);
  });

  it.each(conditions.trim().split('\n'))('shows a condition that compiles: %s', (line) => {
    expect(problemsOf(`actions: {a: }\nrules:\n  - name: r\n    actions: [a]\n    ${line}`)).toEqual([]);
  });
});
