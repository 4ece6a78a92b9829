import assert from 'node:assert/strict';
import { checkAccess } from '../../dist/access/check-access.js';
import { loadPolicy } from '../../dist/policy/load.js';
import { POLICIES } from '../servers/tollgate.js';
import { forTollgate } from '../workload/checks.js';
import type { Engine } from './engine.js';

export function tollgateEngine(): Engine {
  const { policy, problems } = loadPolicy(POLICIES);
  assert(policy, JSON.stringify(problems));
  return (check) => {
    const { principal, ...rest } = forTollgate(check);
    const request = { ...rest, principal: { ...principal, platformRoles: [] } };
    return () => checkAccess(policy, request, Date.now()).denial === undefined;
  };
}
