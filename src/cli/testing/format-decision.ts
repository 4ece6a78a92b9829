import type { TraceStep } from '../../policy/denial.js';
import type { Policy } from '../../policy/model.js';

/** The fields of the API's JSON that the text shows. */
export interface JsonDecision {
  readonly allowed: boolean;
  readonly reason: string;
  readonly would_deny?: string;
  readonly message?: string;
  readonly rule?: string;
  readonly http_status: number;
  readonly feature_usage: Readonly<Record<string, JsonUsage>>;
  readonly trace: readonly TraceStep[];
}

interface JsonUsage {
  readonly allowed: boolean;
  readonly type: string;
  readonly mode: string;
  readonly holder?: string;
  readonly fair_use: boolean;
  readonly limit?: number;
  readonly used: number;
  readonly held: number;
  readonly remaining?: number;
  readonly reset_at?: string;
}

type Row = readonly string[];

/** The first word is `allowed` or `denied`. */
export function formatDecision(decision: JsonDecision, request: object, policy: Policy): string {
  const { allowed, reason, would_deny, message, rule, http_status, feature_usage, trace } = decision;
  const facts = Object.entries({ would_deny, message, rule }).flatMap(([name, value]) =>
    value ? [[name, value]] : [],
  );
  const usages = Object.entries(feature_usage).map(([name, usage]) => [name, describeUsage(usage)]);
  const lines = [allowed ? 'allowed' : `denied: ${reason} (HTTP ${http_status})`, ...align([...facts, ...usages])];
  if (trace.length === 0) return lines.join('\n');

  const steps = align(trace.flatMap((step) => rowsOf(step, policy)));
  const asked = JSON.stringify({ ...request, explain: undefined });
  return [...lines, '', 'Request', `  ${asked}`, '', 'Steps', ...steps].join('\n');
}

function describeUsage(usage: JsonUsage): string {
  const { allowed, type, mode, holder, fair_use, limit = 'unlimited', used, held, remaining, reset_at } = usage;
  if (holder === undefined) return `no holder, mode ${mode}`;
  const parts = [
    type === 'boolean' ? (allowed ? 'on' : 'off') : `${used} of ${limit}${fair_use ? ' (fair use)' : ''} used`,
    held > 0 && `${held} held`,
    remaining !== undefined && !fair_use && `${remaining} left`,
    reset_at && `resets at ${reset_at}`,
    `holder ${holder}`,
    `mode ${mode}`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** A line for each sentence. The API keeps a rule's condition to itself, but whoever runs this has the policy. */
function rowsOf({ step, outcome, detail, rule, feature }: TraceStep, policy: Policy): Row[] {
  const isRule = step.endsWith('_if');
  const condition = isRule ? policy.rules.find(({ name }) => name === rule)?.condition.source : undefined;
  const [first = '', ...others] = [
    ...detail.split(/(?<=\.) (?=The |A store )/),
    ...(condition?.trim().split('\n') ?? []).map((line) => `| ${line}`),
  ];
  return [[outcome, feature ? `${step} ${feature}` : step, first], ...others.map((line) => ['', '', line])];
}

function align(rows: readonly Row[]): string[] {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')}`.trimEnd());
}
