import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Engine } from './engine.js';

// Its CommonJS build is the faster of its two.
const { newEnforcer }: typeof import('casbin') = createRequire(import.meta.url)('casbin');

const POLICIES = join(import.meta.dirname, '../policies/casbin');

/** The role comes with the request, as for the others, which spares casbin its role manager. */
export async function casbinEngine(): Promise<Engine> {
  const enforcer = await newEnforcer(join(POLICIES, 'model.conf'), join(POLICIES, 'policy.csv'));
  return ({ user, role, attrs, verb }) =>
    () =>
      enforcer.enforceSync(user, role, attrs, verb);
}
