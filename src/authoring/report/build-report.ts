import { compareText, counted } from '../../policy/names.js';
import { HOUR } from '../../subscription/cycle.js';
import type { LogSource } from '../logs/log-source.js';
import { type LogSummary, type Progress, readLogs } from '../logs/read-logs.js';
import { describeFeature } from './describe-feature.js';
import { LogTally, type Selection } from './log-tally.js';
import { addTo } from './maps.js';
import type { Report } from './model.js';
import { logNotes } from './notes.js';
import { printable } from './wording.js';

const DAY = 24 * HOUR;
const iso = (at: number) => new Date(at).toISOString();

export async function buildReport(
  sources: readonly LogSource[],
  selection: Selection = {},
  onProgress?: (progress: Progress) => void,
): Promise<Report> {
  const tally = new LogTally(selection);
  const summary = await readLogs(sources, (call) => tally.add(call), onProgress);
  const fault = whyEmpty(tally, summary);
  if (fault) throw new Error(printable(fault));

  const { whole, selected, levels, revisions } = tally;
  const { since = -Infinity, until = Infinity } = selection;
  const coverage = {
    span: { start: Math.max(whole.first, since), end: Math.min(whole.last, until) },
    hasAllowedDecides: levels.size === 1 && levels.has('all'),
  };
  return {
    log: {
      from: iso(selected.first),
      to: iso(selected.last),
      levels: [...levels].sort(),
      policy_revisions: [...revisions].sort(),
      ...summary,
    },
    would_deny: wouldDenyOverTime(tally),
    features: inOrder(tally.features).map((each) => describeFeature(each, coverage)),
    other: inOrder(tally.others).map(({ calls, ...cause }) => ({ ...cause, would_block: calls.summarise() })),
    notes: logNotes(tally, summary),
  };
}

const inOrder = <Value>(map: Map<string, Value>) =>
  [...map].sort(([a], [b]) => compareText(a, b)).map(([, value]) => value);

/** An empty report would read as "nobody would be blocked". */
function whyEmpty({ whole, selected, selection, featureNames }: LogTally, summary: LogSummary): string | undefined {
  const [damage] = summary.damage;
  if (summary.calls === 0) {
    if (!damage && summary.other_lines === 0) return 'the log is empty';
    return damage
      ? `no line of the decision log can be read; ${damage.source}:${damage.line}: ${damage.cause}`
      : `found no line of the decision log in ${counted(summary.other_lines, 'line')}`;
  }
  if (selected.first > selected.last) {
    return `no call is in the time selected; the log runs from ${iso(whole.first)} to ${iso(whole.last)}`;
  }
  const missing = selection.features?.find((name) => !featureNames.has(name));
  if (missing === undefined) return undefined;
  return `no call checks the feature "${missing}"; the log has ${[...featureNames].sort().join(', ') || 'none'}`;
}

function wouldDenyOverTime({ wouldDenyByHour, selected }: LogTally): Report['would_deny'] {
  const length = selected.last - selected.first > 3 * DAY ? DAY : HOUR;
  const steps = new Map<number, number>();
  for (const [hour, decides] of wouldDenyByHour) addTo(steps, Math.floor(hour / length) * length, decides);
  return {
    decides: [...steps.values()].reduce((sum, each) => sum + each, 0),
    step: length === DAY ? 'day' : 'hour',
    timeline: [...steps].sort(([a], [b]) => a - b).map(([from, decides]) => ({ from: iso(from), decides })),
  };
}
