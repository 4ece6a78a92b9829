import { checkPolicy, type Findings } from '../../authoring/checking/check-policy.js';
import { findingsAsJson, formatWarning } from '../../authoring/checking/format-findings.js';
import { counted } from '../../policy/names.js';
import { formatProblem } from '../../policy/source/problem.js';

export interface CheckFlags {
  readonly format: 'text' | 'json';
  readonly strict?: boolean;
  readonly ignore?: readonly string[];
}

export function check(folder: string, { format, strict = false, ignore = [] }: CheckFlags): void {
  const all = checkPolicy(folder);
  const findings = { ...all, warnings: all.warnings.filter(({ code }) => !ignore.includes(code)) };
  if (format === 'json') console.log(JSON.stringify(findingsAsJson(findings), null, 2));
  else print(folder, findings, strict);
  if (findings.errors.length > 0 || (strict && findings.warnings.length > 0)) process.exitCode = 1;
}

function print(folder: string, { revision, errors, warnings }: Findings, strict: boolean): void {
  for (const text of [...errors.map(formatProblem), ...warnings.map(formatWarning)]) console.error(`${text}\n`);
  if (errors.length > 0) console.error(`${folder} has ${counted(errors.length, 'error')}`);
  else if (warnings.length === 0) console.log(`${folder} is valid: revision ${revision}`);
  else if (strict) console.error(`${folder} has ${counted(warnings.length, 'warning')}, and --strict allows none`);
  else console.log(`${folder} is valid, with ${counted(warnings.length, 'warning')}: revision ${revision}`);
}
