import { loadPolicy } from '../policy/load.js';
import type { Policy } from '../policy/model.js';
import { ProblemsError } from './failure.js';

export function requirePolicy(folder: string): Policy {
  const { policy, problems } = loadPolicy(folder);
  if (!policy) throw new ProblemsError(problems);
  return policy;
}
