import { compileAccess } from './compile-access.js';
import { compilePlans } from './compile-plans.js';
import { compileRoutes } from './compile-routes.js';
import { toConditionValue } from './conditions/values.js';
import { Draft } from './draft.js';
import type { Policy } from './model.js';
import { compareText } from './names.js';
import { readDocuments } from './source/documents.js';
import { newAllowance } from './source/expand.js';
import { readPolicyFiles, type SourceFile } from './source/files.js';
import { formatPlace, type Problem, startOf } from './source/problem.js';

const MAX_POLICY_CHARACTERS = 32 * 1024 * 1024;
const DEFAULT_GRACE_DAYS = 30;

export type LoadResult = { policy: Policy; problems: [] } | { policy?: undefined; problems: Problem[] };

export function loadPolicy(folder: string): LoadResult {
  const { files, problems } = readPolicyFiles(folder);
  if (problems.length > 0) return { problems };
  const fail = (message: string) => ({ problems: [{ ...startOf(folder), message }] });
  if (files.length === 0) return fail('the folder has no .yaml, .yml or .json policy file');
  const size = files.reduce((sum, { text }) => sum + text.length, 0);
  return size > MAX_POLICY_CHARACTERS ? fail('the policy is larger than 32 MiB') : compilePolicy(files);
}

export function compilePolicy(files: readonly SourceFile[]): LoadResult {
  const draft = new Draft();
  const unreadable: Problem[] = [];
  const allowance = newAllowance();
  for (const file of files) for (const document of readDocuments(file, unreadable, allowance)) draft.add(document);
  // Names from a file that could not be read would all look like references to nothing.
  if (unreadable.length > 0) return { problems: inOrder([...unreadable, ...draft.problems]) };

  if (!draft.hasVersion) draft.problems.push({ ...startOf(files[0]?.path ?? ''), message: '"version: 1" is missing' });
  const plans = compilePlans(draft);
  const policy: Policy = {
    ...plans,
    ...compileAccess(draft, plans.features),
    revision: draft.revision(),
    data: new Map(draft.entries('data').map(({ name, spec }) => [name, toConditionValue(spec)])),
    routes: compileRoutes(draft),
    graceDays: draft.setting('billing.grace_days')?.spec ?? DEFAULT_GRACE_DAYS,
    timeZone: draft.setting('time_zone')?.spec ?? 'UTC',
  };
  return draft.problems.length > 0 ? { problems: inOrder(draft.problems) } : { policy, problems: [] };
}

/** A mistake behind an anchor is found once for each alias, and reported once. */
function inOrder(problems: Problem[]): Problem[] {
  const distinct = new Map<string, Problem>();
  for (const problem of problems) {
    const key = `${formatPlace(problem)} ${problem.message}`;
    if (!distinct.has(key)) distinct.set(key, problem);
  }
  return [...distinct.values()].sort((a, b) => compareText(a.file, b.file) || a.line - b.line || a.column - b.column);
}
