import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.js';

const CLIENTS = 12;
const MEMBERS = ['u1', 'u2', 'u3'];
const RESERVE_SECONDS = 2;
/** Longer than a room gets calls, and shorter than a skewed clock is off. */
const SEAT_HOLD_SECONDS = 50;
/** Far above all Refunds together, so that none stops at 0, even on a counter that is behind. */
const OPENING_AMOUNT = 100_000_000;

const BASIC_KINDS = ['plain', 'plain', 'strict', 'reserved', 'released', 'repeated', 'seat'];
export const EVERY_KIND = [...BASIC_KINDS, 'seat', 'reserved seat', 'reserved seat', 'refund'];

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
export function startLoad(rig: Rig, seed: number, kinds = BASIC_KINDS) {
  /** Amount → tenant, for every Consume that was acknowledged, and below 0 for a Refund. No two calls have one amount. */
  const acknowledged = new Map<number, string>();
  /** Those calls as they were sent. */
  const receipts: [method: string, request: object][] = [];
  /** Tenant → how many seats it was given, of more than it may have. */
  const seats = new Map<string, number>();
  /** The same for the tenants whose seats are also reserved. */
  const reservedSeats = new Map<string, number>();
  const tally = { retries: 0, degraded: 0, longestCallMs: 0 };
  const randoms = Array.from({ length: CLIENTS }, (_, i) => seededRandom(seed * 1000 + i));
  const pickers = randoms.map((random) => (items) => items[random(items.length)]);
  let tenants = TENANTS;
  let isRunning = true;
  let isAbandoned = false;
  let calls = 0;

  async function call(pick, method: string, request: object, givesUp = false) {
    for (;;) {
      const started = performance.now();
      const answer = await pick(rig.sidecars).call(method, request).catch(unlessLasting);
      tally.longestCallMs = Math.max(tally.longestCallMs, performance.now() - started);
      if (answer?.degraded) tally.degraded++;
      if (answer && answer.reason !== 'store_unavailable') return answer;
      if (givesUp || isAbandoned) return undefined;
      tally.retries++;
      await sleep(20);
    }
  }

  async function charge(pick, method: 'consume' | 'refund', request) {
    const answer = await call(pick, method, request);
    if (!(method === 'refund' ? answer : answer?.consumed)) return;
    acknowledged.set(method === 'refund' ? -request.amount : request.amount, request.tenant);
    receipts.push([method, request]);
  }

  /**
   * A new tenant now and then, so that one is always close to its limit. Waiting for it while Postgres is down would
   * stop all clients.
   */
  async function takeSeat(pick, request, mayReserve: boolean) {
    const [given, name] = mayReserve ? [reservedSeats, 'room'] : [seats, 'hall'];
    const seat = { ...request, tenant: `${name}-${Math.floor(request.amount / 500)}`, action: 'sit', amount: 1 };
    const way = mayReserve ? pick(['strict', 'held', 'held and used']) : 'strict';
    const isGiven =
      way === 'strict'
        ? (await call(pick, 'consume', { ...seat, strict: true }, true))?.consumed
        : (await call(pick, 'decide', { ...seat, reserve: true, reserve_seconds: SEAT_HOLD_SECONDS }, true))?.allowed;
    if (!isGiven) return;
    given.set(seat.tenant, (given.get(seat.tenant) ?? 0) + 1);
    if (way === 'held and used') await call(pick, 'consume', seat, true);
  }

  async function client(pick) {
    while (isRunning && !isAbandoned) {
      const amount = ++calls;
      const tenant = pick(tenants);
      const keyed = { principal: { id: pick(MEMBERS) }, tenant, action: 'work', idempotency_key: `k${amount}` };
      const request = { ...keyed, amount };
      const kind = pick(kinds);
      if (kind === 'reserved' || kind === 'released')
        await call(pick, 'decide', { ...request, reserve: true, reserve_seconds: RESERVE_SECONDS });
      if (kind === 'seat' || kind === 'reserved seat') await takeSeat(pick, request, kind === 'reserved seat');
      else if (kind === 'released') await call(pick, 'release', keyed);
      else if (kind === 'refund') await charge(pick, 'refund', request);
      else await charge(pick, 'consume', { ...request, strict: kind === 'strict' });
      if (kind === 'repeated') await call(pick, 'consume', request);
    }
  }

  async function giveRefundsRoom() {
    if (!kinds.includes('refund')) return;
    const openings = TENANTS.flatMap((tenant) => MEMBERS.map((id) => ({ principal: { id }, tenant, action: 'work' })));
    for (const [i, opening] of openings.entries())
      await charge(pickers[0], 'consume', { ...opening, amount: OPENING_AMOUNT + i, idempotency_key: `opening${i}` });
  }

  const runClients = () => Promise.all(pickers.map(client));
  let clients = giveRefundsRoom().then(runClients);
  return {
    acknowledged,
    seats,
    reservedSeats,
    tally,
    /** Waits until this many more calls have begun. */
    async progress(count: number) {
      for (const until = calls + count; calls < until; ) await Promise.race([sleep(5), clients]);
    },
    /** One Consume for each tenant that is about to go quiet. */
    async consumeForQuiet() {
      const request = { principal: { id: MEMBERS[0] }, action: 'work' };
      await Promise.all(
        QUIET.map((tenant) =>
          charge(pickers[0], 'consume', { ...request, tenant, amount: ++calls, idempotency_key: `k${calls}` }),
        ),
      );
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
    resume() {
      isRunning = true;
      clients = runClients();
    },
    /** Sends everything that was acknowledged again, with its key. */
    async resend() {
      const left = receipts.values();
      await Promise.all(
        pickers.map(async (pick) => {
          for (const [method, request] of left) await call(pick, method, request);
        }),
      );
    },
  };
}

/** A sidecar that dies breaks its calls in several ways. An error of its own making fails the run. */
function unlessLasting(error) {
  const isBroken = /RST_STREAM|ECONNRESET|Channel has been shut down|Call cancelled/.test(error.message);
  if (error.code !== 'unavailable' && !isBroken) throw error;
}

export type Load = ReturnType<typeof startLoad>;
