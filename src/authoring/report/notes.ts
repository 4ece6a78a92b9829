import { counted } from '../../policy/names.js';
import type { LogSummary } from '../logs/read-logs.js';
import type { FeatureTally } from './feature-tally.js';
import type { LogTally } from './log-tally.js';
import type { FeatureReport, Note } from './model.js';

type Candidate = readonly [applies: boolean, code: string, message: string];

const applying = (candidates: readonly Candidate[]): Note[] =>
  candidates.filter(([applies]) => applies).map(([, code, message]) => ({ code, message }));

export function logNotes({ levels, revisions }: LogTally, { damaged_lines, damage }: LogSummary): Note[] {
  const places = damage.map(({ source, line, cause }) => `${source}:${line}: ${cause}`).join('; ');
  const missing =
    'Blocked calls are complete, but usage and limits cover only the holders that consumed or were blocked.';
  return applying([
    [damaged_lines > 0, 'damaged_lines', `Left out ${counted(damaged_lines, 'damaged line')}. ${places}.`],
    [
      levels.size === 1 && !levels.has('all'),
      'level_notable',
      `The log's level is "notable", which leaves out allowed Decides. ${missing}`,
    ],
    [levels.size > 1, 'mixed_levels', `The log mixes levels, so some allowed Decides are missing. ${missing}`],
    [
      revisions.size > 1,
      'several_policies',
      `The log spans ${revisions.size} revisions of the policy. Each call counts as it was answered at the time.`,
    ],
  ]);
}

export function featureNotes(figures: Omit<FeatureReport, 'notes'>, tally: FeatureTally): Note[] {
  const { plan, holders, usage, consumes, would_block, blocked } = figures;
  const { capped, exceptions, limit, degradedCalls, isMasked } = tally;
  const isCounted = figures.type === 'counted';
  const reasons = { ...would_block.reasons, ...blocked.reasons };
  return applying([
    [
      isCounted && holders === null && !isMasked,
      'needs_level_all',
      'Nothing was consumed, so the log shows only the holders that were blocked. Usage and limits need --decision-log all.',
    ],
    [
      capped.size > 0,
      'capped_by_enforce',
      `Mode enforce stopped ${counted(capped.size, 'holder')}, so the log cannot show how much more they wanted. A limit that depends on that is left out.`,
    ],
    [
      usage?.periods === 'partial',
      'partial_periods',
      'The log covers no period from start to end. Over a whole one, usage and the limits needed may be higher.',
    ],
    [
      exceptions.size > 0,
      'limit_not_from_plan',
      `An override, a grant or an ancestor set the limit of ${counted(exceptions.size, 'holder')}. Those calls have no part in the limit that would spare holders.`,
    ],
    [
      'member_limit_exceeded' in reasons || 'parent_limit_exceeded' in reasons,
      'other_limits',
      "Some calls met a member's budget or an ancestor's limit. A higher limit for the holder would not have spared them.",
    ],
    [
      limit.min < limit.max && plan !== 'custom',
      'limit_varies',
      'The limit differs between calls: the plan changed, or this is a balance. For a balance, the limits here include what was carried over, so a smaller allowance may do.',
    ],
    [isMasked, 'holders_masked', "The log masks the principal's id, so this feature's holders cannot be told apart."],
    [tally.isFairUse, 'fair_use', 'The limit is for fair use, and blocks nobody.'],
    [isCounted && plan === 'none', 'no_plan', 'These holders have no plan, so no limit would have spared them.'],
    [
      consumes.would_deny > 0 && would_block.calls + blocked.calls === 0,
      'consumed_unchecked',
      `${counted(consumes.would_deny, 'Consume')} went past the quota, but no call would have been blocked: only a Decide or a strict Consume can be.`,
    ],
    [
      degradedCalls > 0,
      'degraded',
      `Usage and limits leave out ${counted(degradedCalls, 'call')} answered with a store out of reach.`,
    ],
  ]);
}
