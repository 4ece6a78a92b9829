import type { Limit } from '../../src/policy/limit.js';
import { compilePolicy } from '../../src/policy/load.js';
import type { Feature, Policy } from '../../src/policy/model.js';
import { formatProblem } from '../../src/policy/source/problem.js';
import { type HolderFacts, type Lineage, unregistered } from '../../src/quota/facts.js';

export function compile(text: string): Policy {
  const { policy, problems } = compilePolicy([{ path: 'policy.yaml', text: `version: 1\n${text}` }]);
  if (!policy) throw new Error(problems.map(formatProblem).join('\n'));
  return policy;
}

export const featureOf = (policy: Policy, name: string) => policy.features.get(name) as Feature;

export const limitsOf = (limits: Record<string, Limit>) => new Map(Object.entries(limits));

/** A tenant, then its ancestors. They are named `tenant:0`, `tenant:1` and so on. */
export function lineage(...line: Partial<HolderFacts>[]): Lineage {
  const link = (level: number): Lineage => ({
    facts: { ...unregistered(`tenant:${level}`), ...line[level] },
    parent: level + 1 < line.length ? link(level + 1) : undefined,
  });
  return link(0);
}
