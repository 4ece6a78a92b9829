import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { startForwarder } from '../support/servers/forwarder.js';
import { query } from '../support/tollgate.js';
import type { Fault } from './fault.js';
import { checkOf, countersOffLedger, ledgerTotal, onlyWrong, usageEverywhere } from './probes.js';
import { endWithTest, type Rig } from './rig.js';

/** Each gets one slow write and no other, so that only the repairs can put its counter right. */
const DESKS = ['set-alone', 'charged-alone', 'set-with-all', 'charged-with-all'];
const USED = 7;

async function configure({ databaseUrl }: Rig, name: string, value: string) {
  await query(databaseUrl, `alter system set ${name} = '${value}'`);
  await query(databaseUrl, 'select pg_reload_conf()');
  // Each process of Postgres reads it in its own time.
  await sleep(300);
}

/** Makes commits wait for a standby that does not exist, and returns what the calls answered. */
async function stalled(rig: Rig, milliseconds: number, send: () => Promise<unknown>[]) {
  await configure(rig, 'synchronous_standby_names', 'away');
  const answers = Promise.allSettled(send());
  const waiting = `select pid from pg_stat_activity where wait_event = 'SyncRep'`;
  await expect.poll(() => query(rig.databaseUrl, waiting)).not.toEqual([]);
  await sleep(milliseconds);
  await configure(rig, 'synchronous_standby_names', '');
  return answers;
}

/** First single commits are slow while all else goes on, which is when they can be overtaken. Then all are. */
export const SLOW_COMMITS: Fault = {
  postgres: 'replicated',
  keepsLimits: true,
  async strike(rig) {
    await query(rig.databaseUrl, `create role slow login superuser; alter role slow set synchronous_commit = on`);
    await configure(rig, 'synchronous_commit', 'local');
    const databaseUrl = Object.assign(new URL(rig.databaseUrl), { username: 'slow' }).href;
    const wayToRedis = endWithTest(await startForwarder(rig.redis));
    const [admin, cutOff] = await Promise.all([
      rig.start({ databaseUrl }),
      rig.start({ databaseUrl, redisUrl: wayToRedis.url }),
    ]);
    for (const desk of DESKS) await usageEverywhere(rig, desk, 'seats');
    // Without Redis, a sidecar writes usage straight to the ledger.
    wayToRedis.cut();
    await expect.poll(() => cutOff.call('decide', checkOf(DESKS[0], 'seats'))).toMatchObject({ degraded: true });

    const set = (desk: string) => admin.call('set_usage', { holder: `tenant:${desk}`, feature: 'seats', used: USED });
    const charge = (desk: string) => cutOff.call('consume', { ...checkOf(desk, 'seats'), amount: USED });
    const answers = [
      ...(await stalled(rig, 3000, () => [set(DESKS[0])])),
      ...(await stalled(rig, 3000, () => [charge(DESKS[1])])),
    ];
    // Even a call that timed out had reached its commit.
    for (const desk of DESKS.slice(0, 2)) await expect.poll(() => ledgerTotal(rig, desk, 'seats')).toBe(USED);

    await configure(rig, 'synchronous_commit', 'on');
    answers.push(...(await stalled(rig, 6000, () => [set(DESKS[2]), charge(DESKS[3])])));
    for (const [i, answer] of answers.entries()) {
      if (answer.status === 'rejected') expect(answer.reason.code).toBe('unavailable');
      else expect(await ledgerTotal(rig, DESKS[i], 'seats')).toBe(USED);
    }
  },
  ownFlaws: async (rig) =>
    onlyWrong({
      countersWithoutSetUsage: await countersOffLedger(rig, [DESKS[0], DESKS[2]], 'seats'),
      countersWithoutDegradedUsage: await countersOffLedger(rig, [DESKS[1], DESKS[3]], 'seats'),
    }),
};
