import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Entities, preparsePolicySet, statefulIsAuthorized } from '@cedar-policy/cedar-wasm/nodejs';
import type { Engine } from './engine.js';

const POLICY_SET = 'documents';

/** With the policies parsed beforehand, no schema to validate against, and only the two entities that matter. */
export function cedarEngine(): Engine {
  const staticPolicies = readFileSync(join(import.meta.dirname, '../policies/cedar/documents.cedar'), 'utf8');
  assert.deepEqual(preparsePolicySet(POLICY_SET, { staticPolicies }), { type: 'success' });
  return ({ user, role, verb, document, attrs }) => {
    const [principal, resource] = [
      { type: 'User', id: user },
      { type: 'Document', id: document },
    ];
    const owner = { __entity: { type: 'User', id: attrs.owner } };
    const entities: Entities = [
      { uid: principal, attrs: {}, parents: [{ type: 'Role', id: role }] },
      { uid: resource, attrs: { owner, locked: attrs.locked }, parents: [] },
    ];
    const action = { type: 'Action', id: verb };
    const call = { principal, action, resource, context: {}, entities, preparsedPolicySetId: POLICY_SET };
    return () => {
      const answer = statefulIsAuthorized(call);
      if (answer.type !== 'success') throw new Error(JSON.stringify(answer.errors));
      return answer.response.decision === 'allow';
    };
  };
}
