import { toVariables } from '../../src/access/variables.js';
import { compileCondition } from '../../src/policy/conditions/condition.js';
import { policyOf } from './support.js';

const NOW = Date.parse('2026-03-29T00:30:00Z');
const policy = policyOf('data: {users: {7: {team: red}}, __proto__: {constructor: 1}}');
const CONTEXT = JSON.parse(`{
  "n": 2, "owner": 7, "half": 7.5, "huge": 1e300, "text": "abc", "nothing": null, "ids": [7, 8], "words": ["a", "b"],
  "mixed": [1, "a", null], "odd": {"constructor": 1, "__proto__": 2}, "rows": [{"a": 1}, {"a": "x"}]
}`);

export function run(condition, context = CONTEXT) {
  const request = { principal: { id: '7', roles: ['coach'], platformRoles: [] }, tenant: '12', context };
  return condition.evaluate(toVariables(policy, request, 'read', NOW));
}

export function evaluate(source, context = CONTEXT) {
  const condition = compileCondition(source);
  if (!('evaluate' in condition)) throw new Error(condition.message);
  return run(condition, context);
}
