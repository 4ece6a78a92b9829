import { diffLogs, failuresOf } from '../../authoring/diff/diff-logs.js';
import { formatDiff } from '../../authoring/diff/format-diff.js';
import type { FailureKind } from '../../authoring/diff/kinds.js';
import { escapeControls } from '../../telemetry/log-line.js';
import { requirePolicy } from '../require-policy.js';
import { showProgress } from '../show-progress.js';
import { keepHeapSmall } from '../small-heap.js';

interface DiffFlags {
  readonly format: 'text' | 'json';
  readonly failOn?: FailureKind[];
}

export async function diff(old: string, next: string, logs: string[], { format, failOn = [] }: DiffFlags) {
  keepHeapSmall();
  const policies = { old: requirePolicy(old), next: requirePolicy(next) };
  const progress = showProgress();
  const result = await diffLogs(policies, logs, progress.update).finally(progress.finish);
  console.log(format === 'json' ? escapeControls(JSON.stringify(result, null, 2)) : formatDiff(result));

  const failures = failuresOf(result, failOn);
  if (failures.length > 0) throw new Error(`--fail-on found: ${failures.join(', ')}`);
}
