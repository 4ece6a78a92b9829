import { describe, expect, test } from 'vitest';
import { eventIdOf } from '../../src/store/ids.js';
import { BOTH_STORES, testClock } from '../support/tollgate.js';

const policy = 'version: 1\n';
const MAX = Number.MAX_SAFE_INTEGER;
const counter = (feature, extra = {}) => ({ holder: 'tenant:a', feature, period: 'all', level: 'own', ...extra });
const [calls, seats] = [counter('calls'), counter('seats')];
const key = (id, amount, intent = 'one') => ({ id, intent, amount });

describe.each(BOTH_STORES)('counters in $name', ({ start }) => {
  async function open() {
    const clock = testClock();
    const { usage, ledger } = (await start({ policy, clock })).services.stores;
    let events = 0;
    const apply = (kind, counters, extra = {}) =>
      usage.apply({ kind, root: 'tenant:a', holder: 'tenant:a', now: clock(), counters, ...extra });
    const charge = (kind, counters, extra = {}) =>
      apply(kind, counters, { event: { id: extra.key ? eventIdOf(extra.key) : `e${events++}` }, ...extra });
    return {
      clock,
      consume: (counters, extra) => charge('consume', counters, extra),
      refund: (counters, extra) => charge('refund', counters, extra),
      reserve: (id, amount, ceiling, intent) =>
        apply('reserve', [{ ...calls, amount, ceiling }], { key: key(id, amount, intent), holdMs: 1000 }),
      release: (id, intents = ['one']) => apply('release', [{ ...calls, amount: 0 }], { key: key(id, 0), intents }),
      read: async (of = calls) => (await apply('read', [{ ...of, amount: 0 }])).after[0],
      inLedger: async (of = calls) => {
        await usage.flush();
        return (await ledger.read([of]))[0].used;
      },
    };
  }

  test('moves all counters or none', async () => {
    const store = await open();
    const counters = [
      { ...calls, amount: 3, ceiling: 100 },
      { ...seats, amount: 1, ceiling: 1 },
    ];
    expect(await store.consume(counters)).toMatchObject({
      status: 'done',
      before: [{ used: 0 }, { used: 0 }],
      after: [{ used: 3 }, { used: 1 }],
    });
    expect(await store.consume(counters)).toMatchObject({ status: 'refused', after: [{ used: 3 }, { used: 1 }] });
    expect([await store.inLedger(calls), await store.inLedger(seats)]).toEqual([3, 1]);
  });

  test('admits exactly what fits, of many at once', async () => {
    const store = await open();
    const reserving = Array.from({ length: 20 }, (_, i) => store.reserve(`k${i}`, 7, 100));
    const consuming = Array.from({ length: 20 }, () => store.consume([{ ...calls, amount: 7, ceiling: 100 }]));
    const outcomes = await Promise.all([...reserving, ...consuming]);
    const { used, held } = await store.read();
    expect(outcomes.filter(({ status }) => status === 'done')).toHaveLength(14);
    expect(used + held).toBe(98);
    expect(await store.inLedger()).toBe(used);
  });

  test('counts a key once, and a refusal does not use it up', async () => {
    const store = await open();
    const consume = async (amount, ceiling, intent) =>
      (await store.consume([{ ...calls, amount, ceiling }], { key: key('k', amount, intent) })).status;
    expect(await consume(5, 4)).toBe('refused');
    expect((await Promise.all([consume(5), consume(5), consume(5)])).sort()).toEqual([
      'done',
      'duplicate',
      'duplicate',
    ]);
    expect([await consume(5, 0), await consume(6), await consume(5, undefined, 'other')]).toEqual([
      'duplicate',
      'conflict',
      'conflict',
    ]);
    expect((await store.reserve('k', 5)).status).toBe('conflict');
    expect(await store.inLedger()).toBe(5);
  });

  test('swaps a hold for the real amount, leaving that hold aside', async () => {
    const store = await open();
    await store.reserve('mine', 6, 10);
    await store.reserve('theirs', 3, 10);
    const consume = (amount) => store.consume([{ ...calls, amount, ceiling: 10 }], { key: key('mine', amount) });
    expect(await consume(8)).toMatchObject({
      status: 'refused',
      before: [{ used: 0, held: 3 }],
      after: [{ used: 0, held: 9 }],
    });
    expect(await consume(7)).toMatchObject({ status: 'done', after: [{ used: 7, held: 3 }] });
  });

  test('a hold lapses at its end, and can then be made again or consumed', async () => {
    const store = await open();
    await store.reserve('a', 6, 10);
    await store.reserve('b', 0, 10);
    store.clock.advance(999);
    expect([(await store.reserve('a', 6, 10)).status, (await store.reserve('a', 5, 10)).status]).toEqual([
      'duplicate',
      'conflict',
    ]);
    store.clock.advance(1);
    expect(await store.read()).toEqual({ used: 0, held: 0 });
    expect(await store.reserve('a', 6, 10)).toMatchObject({ status: 'done', after: [{ held: 6 }] });
    const late = await store.consume([{ ...calls, amount: 2 }], { key: key('b', 2) });
    expect(late).toMatchObject({ status: 'done', after: [{ used: 2, held: 6 }] });
  });

  test('holds outlive the period', async () => {
    const store = await open();
    await store.reserve('a', 6, 10);
    expect(await store.read(counter('calls', { period: 'next' }))).toEqual({ used: 0, held: 6 });
  });

  test('releases a hold once, and only for whoever made it', async () => {
    const store = await open();
    await store.reserve('a', 6, 10);
    expect((await store.release('a', ['other'])).status).toBe('conflict');
    expect(await store.release('a', ['other', 'one'])).toMatchObject({ status: 'done', after: [{ held: 0 }] });
    expect((await store.release('a')).status).toBe('refused');
    expect((await store.reserve('a', 9, 10, 'other')).status).toBe('done');
  });

  test('a refund stops at 0, and takes no more from the parent than the child gave back', async () => {
    const store = await open();
    const parent = counter('calls', { holder: 'tenant:parent' });
    const member = counter('calls', { member: 'u2' });
    const both = (amount) => [
      { ...calls, amount },
      { ...parent, amount, level: 'parent' },
    ];
    await store.consume(both(4));
    await store.consume([{ ...parent, amount: 10 }], { holder: 'tenant:parent' });
    const { after } = await store.refund([...both(9), { ...member, amount: 9, level: 'member' }]);
    expect(after.map(({ used }) => used)).toEqual([0, 10, 0]);
    expect((await store.refund(both(1))).after.map(({ used }) => used)).toEqual([0, 10]);
    expect([await store.inLedger(calls), await store.inLedger(parent), await store.inLedger(member)]).toEqual([
      0, 10, 0,
    ]);
  });

  test('keeps every digit up to 2^53 - 1, and refuses to go past it', async () => {
    const store = await open();
    await store.reserve('a', MAX - 3);
    expect(await store.read()).toEqual({ used: 0, held: MAX - 3 });
    await store.consume([{ ...calls, amount: MAX - 2 }], { key: key('a', MAX - 2) });
    expect((await store.consume([{ ...calls, amount: 2, ceiling: MAX - 1 }])).status).toBe('refused');
    expect((await store.consume([{ ...calls, amount: 3 }])).status).toBe('overflow');
    expect((await store.consume([{ ...calls, amount: 2 }])).after).toEqual([{ used: MAX, held: 0 }]);
    expect(await store.inLedger()).toBe(MAX);
    expect(await store.read()).toEqual({ used: MAX, held: 0 });
  });

  test('tests the ceiling against a count that the caller supplies', async () => {
    const store = await open();
    const outcome = await store.consume([{ ...calls, amount: 1, ceiling: 10, suppliedUsed: 10 }]);
    expect(outcome.status).toBe('refused');
  });
});
