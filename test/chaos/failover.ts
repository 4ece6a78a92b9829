import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { query } from '../support/tollgate.js';
import { SEAT_LIMIT } from './audit.js';
import type { Fault } from './fault.js';
import { PARENTS, TENANTS } from './load.js';
import { countersOffLedger, expectInTime, usageEverywhere } from './probes.js';
import type { Rig } from './rig.js';

/** How much later than the first sidecar the others learn the new address, as with DNS. */
const ADDRESS_LAG_MS = 1500;

const setSeats = ({ sidecars }: Rig, tenant: string, limit: number) =>
  sidecars[0].call('set_override', { holder: `tenant:${tenant}`, feature: 'seats', limit });

const sidecarsWithout = async (rig: Rig, tenant: string, limit: number) =>
  (await usageEverywhere(rig, tenant, 'seats')).filter((usage) => usage?.limit !== limit).length;

const eventsIn = async ({ url }): Promise<number> =>
  (await query(url, 'select count(*)::int from tollgate.usage_events'))[0].count;

/** The promoted replica lacks acknowledged usage and two admin changes. Nobody touches Redis or restarts a sidecar. */
export const FAILOVER: Fault = {
  postgres: 'replicated',
  async strike(rig, load) {
    const { primary, replica, link } = rig.postgres;
    await expect.poll(() => eventsIn(replica)).toBeGreaterThan(0);
    link.cut();
    for (const tenant of ['lost', 'also-lost']) await setSeats(rig, tenant, 999);
    await expect.poll(() => sidecarsWithout(rig, 'lost', 999)).toBe(0);
    // Cached everywhere, so that its later change has to be announced.
    expect(await sidecarsWithout(rig, 'paying', SEAT_LIMIT)).toBe(0);
    await load.progress(500);
    load.quieten();
    await load.progress(300);

    const eventsBehind = (await eventsIn(primary)) - (await eventsIn(replica));
    expect(eventsBehind).toBeGreaterThan(100);
    await primary.kill();
    await query(replica.url, 'select pg_promote()');
    rig.databaseUrl = replica.url;
    rig.addresses[0].moveTo(replica);
    await sleep(ADDRESS_LAG_MS);
    for (const address of rig.addresses.slice(1)) address.moveTo(replica);
    const movedAt = performance.now();

    await load.progress(100);
    await load.stop();
    const inLineSeconds = await expectInTime(movedAt, async () => ({
      countersOffLedger: await countersOffLedger(rig, [...TENANTS, ...new Set(Object.values(PARENTS))], 'units'),
      sidecarsWithLostChange: await sidecarsWithout(rig, 'lost', SEAT_LIMIT),
    }));

    await setSeats(rig, 'paying', 500);
    await expectInTime(performance.now(), async () => ({
      sidecarsWithoutNewChange: await sidecarsWithout(rig, 'paying', 500),
    }));

    await load.resend();
    load.resume();
    return { eventsBehind, inLineSeconds };
  },
};
