import { Draft } from '../../policy/draft.js';
import { loadInto } from '../../policy/load.js';
import { inOrder, type Problem } from '../../policy/source/problem.js';
import { ambiguousValues } from './ambiguous-values.js';
import { neverWorking, unknownNames } from './condition-warnings.js';
import { looseDenials } from './loose-denials.js';
import { routeWarnings } from './route-warnings.js';
import { unreachableActions, unusedFeatures } from './unused.js';
import type { Warning } from './warning.js';

export interface Findings {
  /** Of a policy that has no errors. */
  readonly revision?: string;
  readonly errors: readonly Problem[];
  readonly warnings: readonly Warning[];
}

/** Loads a policy as a server would, and then looks for warnings, which a server never does. */
export function checkPolicy(folder: string): Findings {
  const draft = new Draft();
  const { policy, problems } = loadInto(draft, folder);
  // Much of what a broken policy would warn about only follows from its errors.
  if (!policy) return { errors: problems, warnings: [] };
  const searches = [
    unreachableActions,
    unusedFeatures,
    routeWarnings,
    unknownNames,
    neverWorking,
    looseDenials,
    ambiguousValues,
  ];
  const warnings = inOrder(searches.flatMap((search) => search(draft, policy)));
  return { revision: policy.revision, errors: [], warnings };
}
