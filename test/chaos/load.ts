import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.js';

const CLIENTS = 12;
const MEMBERS = ['u1', 'u2', 'u3'];
const RESERVE_SECONDS = 2;

/** Two trees, whose clubs are pooled in their association, and tenants on their own. */
export const PARENTS = { a1: 'a', a2: 'a', b1: 'b', b2: 'b' };
export const TENANTS = [...Object.keys(PARENTS), 't1', 't2', 't3', 't4', 't5', 't6'];
/** They get no call once the fault is over, so that only the repairs can put their counters right. */
const QUIET = ['b1', 'b2', 't4', 't5', 't6'];

function seededRandom(seed: number) {
  let state = seed;
  return (below: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** Clients that send keyed Consumes and reservations, and repeat a call on any sidecar until it is answered. */
export function startLoad(rig: Rig, seed: number) {
  /** Amount → tenant, for every Consume that was acknowledged. No two calls have one amount. */
  const acknowledged = new Map<number, string>();
  /** Tenant → how many seats it was given, of more than it may have. */
  const seats = new Map<string, number>();
  const tally = { retries: 0, degraded: 0, longestCallMs: 0 };
  let tenants = TENANTS;
  let isRunning = true;
  let isAbandoned = false;
  let calls = 0;

  async function client(random: (below: number) => number) {
    const pick = (items) => items[random(items.length)];
    async function call(method: string, request: object, givesUp = false) {
      for (;;) {
        const started = performance.now();
        const answer = await pick(rig.sidecars).call(method, request).catch(unlessLasting);
        tally.longestCallMs = Math.max(tally.longestCallMs, performance.now() - started);
        if (answer?.degraded) tally.degraded++;
        if (answer && answer.reason !== 'store_unavailable') return answer;
        if (givesUp || isAbandoned) return {};
        tally.retries++;
        await sleep(20);
      }
    }

    while (isRunning && !isAbandoned) {
      const amount = ++calls;
      const tenant = pick(tenants);
      const keyed = { principal: { id: pick(MEMBERS) }, tenant, action: 'work', idempotency_key: `k${amount}` };
      const request = { ...keyed, amount };
      const kind = pick(['plain', 'plain', 'strict', 'reserved', 'released', 'repeated', 'seat']);
      if (kind === 'seat') {
        // A new tenant now and then, so that one is always close to its limit. Waiting for it while Postgres is
        // down would stop all clients.
        const seat = { ...request, tenant: `hall-${Math.floor(amount / 500)}`, action: 'sit', amount: 1, strict: true };
        if ((await call('consume', seat, true)).consumed) seats.set(seat.tenant, (seats.get(seat.tenant) ?? 0) + 1);
        continue;
      }
      if (kind === 'reserved' || kind === 'released')
        await call('decide', { ...request, reserve: true, reserve_seconds: RESERVE_SECONDS });
      if (kind === 'released') await call('release', keyed);
      else if ((await call('consume', { ...request, strict: kind === 'strict' })).consumed)
        acknowledged.set(amount, tenant);
      if (kind === 'repeated') await call('consume', request);
    }
  }

  const clients = Promise.all(Array.from({ length: CLIENTS }, (_, i) => client(seededRandom(seed * 1000 + i))));
  return {
    acknowledged,
    seats,
    tally,
    /** Waits until this many more calls have begun. */
    async progress(count: number) {
      for (const until = calls + count; calls < until; ) await Promise.race([sleep(5), clients]);
    },
    quieten() {
      tenants = TENANTS.filter((tenant) => !QUIET.includes(tenant));
    },
    abandon() {
      isAbandoned = true;
    },
    /** Lets every call that has begun get its answer. */
    async stop() {
      isRunning = false;
      await clients;
    },
  };
}

/** A sidecar that dies breaks its calls in several ways. An error of its own making fails the run. */
function unlessLasting(error) {
  const isBroken = /RST_STREAM|ECONNRESET|Channel has been shut down|Call cancelled/.test(error.message);
  if (error.code !== 'unavailable' && !isBroken) throw error;
}

export type Load = ReturnType<typeof startLoad>;
