import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

export const LIMIT = 6;
const START = Date.parse('2026-03-02T00:00:00Z');
const SPAN = 14 * 24 * 3_600_000;

/** The policy that the generated log was answered by, or the same with another limit. */
export const generatedPolicy = (limit = LIMIT) => `version: 1
features:
  ai_calls: {type: count, reset: monthly}
plans:
  free: {limits: {ai_calls: ${limit}}}
default_plan: free
actions:
  notes.summarise: {uses: [ai_calls]}
roles:
  editor: {grants: [notes.*]}
rollout:
  mode: log
`;

/** Of every 100 holders, 50 act 3 times, 40 act 6 times, 5 act 8 times, 4 act 12 times and one 22 times: 500 in all. */
export function actionsOf(holder: number): number {
  const rank = holder % 100;
  return rank < 50 ? 3 : rank < 90 ? 6 : rank < 95 ? 8 : rank < 99 ? 12 : 22;
}

export const tenantOf = (holder: number) => `00000000-0000-4000-8000-${String(holder).padStart(12, '0')}`;

/** Two weeks at level `all`, in order of time. Each action is a Decide and a Consume, so a holder has 10 lines on average. */
export function* generateLines(holders: number): Generator<string> {
  let count = 0;
  for (let used = 0; used < actionsOf(99); used++) {
    for (let holder = 0; holder < holders; holder++) {
      if (used >= actionsOf(holder)) continue;
      for (const method of ['decide', 'consume']) yield lineOf(method, holder, used, ++count, holders * 10);
    }
  }
}

function lineOf(method: string, holder: number, used: number, count: number, total: number): string {
  const [tenant, principal, isDecide] = [tenantOf(holder), `u${holder}`, method === 'decide'];
  const wouldDeny = used >= LIMIT ? 'limit_exceeded' : undefined;
  const call = {
    log: 'tollgate.decision.v1',
    log_level: 'all',
    time: new Date(START + Math.floor((SPAN * (count - 1)) / total)).toISOString(),
    method,
    decision_id: isDecide ? `dec_${count.toString(36).padStart(24, '0')}` : undefined,
    policy_revision: '5f1c0a9be27d',
    principal,
    tenant,
    action: 'notes.summarise',
    amount: 1,
    allowed: true,
    reason: 'allowed',
    would_deny: wouldDeny,
    features: [
      {
        feature: 'ai_calls',
        holder: `tenant:${tenant}`,
        plan: 'free',
        mode: 'log',
        reason: wouldDeny ?? 'allowed',
        amount: 1,
        period: '2026-03',
        source: 'plan',
        limit: LIMIT,
        used: isDecide ? used : used + 1,
        held: 0,
      },
    ],
    input: { principal: { id: principal, roles: ['editor'], platform_roles: [] } },
    facts: isDecide
      ? {
          holders: [{ holder: `tenant:${tenant}` }],
          counters: [{ feature: 'ai_calls', holder: `tenant:${tenant}`, period: '2026-03', used, held: 0 }],
        }
      : undefined,
  };
  return `${JSON.stringify(call)}\n`;
}

/** Deals the lines out to the files, as a load balancer deals calls out to pods. */
export async function writeLogs(files: readonly string[], holders: number): Promise<void> {
  function* share(pod: number) {
    let [count, batch] = [0, ''];
    for (const line of generateLines(holders)) {
      if (count++ % files.length === pod) batch += line;
      if (batch.length < 2 ** 20) continue;
      yield batch;
      batch = '';
    }
    yield batch;
  }
  for (const [pod, file] of files.entries()) await pipeline(share(pod), createWriteStream(file));
}
