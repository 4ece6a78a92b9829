import type { Run } from '../../store/postgres/policy-runs.js';

/**
 * Of policies that run side by side, the one that has run longest decides. It counts as running until `marginMs` after
 * it was last seen, and a policy that has been known for less than that does not count yet. `runs` are oldest first.
 */
export function decidingRun<Each extends Run>(runs: readonly Each[], instant: number, marginMs: number) {
  const latest = new Map(runs.filter(({ at }) => at <= instant).map((run) => [run.policy, run]));
  const running = [...latest.values()].filter(({ seenAt }) => instant <= seenAt + marginMs);
  return running.sort((a, b) => a.since - b.since).find((run) => knownFor(run, runs) >= marginMs);
}

/** From the policy's first start to where this run's unbroken stretch ends. */
function knownFor(run: Run, runs: readonly Run[]): number {
  const ofPolicy = runs.filter(({ policy }) => policy === run.policy);
  const { seenAt } = ofPolicy.findLast(({ since }) => since === run.since) ?? run;
  return seenAt - (ofPolicy[0] ?? run).since;
}
