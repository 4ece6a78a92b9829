import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { advance, operativeAt } from '../../src/subscription/advance.js';
import { DAY } from '../../src/subscription/cycle.js';
import { SubscriptionRefusal } from '../../src/subscription/guard.js';
import { isRunning, isWaiting, STATUSES, type Status, type Subscription } from '../../src/subscription/subscription.js';
import { Timeline } from '../../src/subscription/timeline.js';

const GRACE_DAYS = 10;
const MINUTE = 60_000;
const day = (date: string) => Date.parse(`2026-${date}T00:00:00Z`);
const fields = (id: string) => ({ id, holder: 'tenant:a', plan: id, interval: 'monthly' }) as const;

/** One holder from 1 January 2026. The clock alone stores nothing, as when no sweep runs. */
class Holder {
  now = day('01-01');
  stored: readonly Subscription[] = [];

  at(now: number): this {
    this.now = now;
    return this;
  }

  do(edit: (timeline: Timeline) => unknown): this {
    const timeline = new Timeline(this.stored, this.now, GRACE_DAYS);
    edit(timeline);
    this.stored = timeline.all;
    return this;
  }

  start = (id: string, options = {}) => this.do((timeline) => timeline.addRunning(fields(id), options));
  order = (id: string) => this.do((timeline) => timeline.addPending(fields(id)));
  confirm = (id: string) => this.do((timeline) => timeline.confirm(id));
  cancel = (id: string) => this.do((timeline) => timeline.cancel(id));
  reactivate = (id: string) => this.do((timeline) => timeline.reactivate(id));
  end = (id: string) => this.do((timeline) => timeline.end(id));
  move = (id: string, from: Status, to: Status) => this.do((timeline) => timeline.transition(id, from, to));

  get = (id: string) => advance(this.stored, this.now).find((each) => each.id === id);
  operative = (at = this.now) => operativeAt(this.stored, at, GRACE_DAYS)?.id;
  /** Which is operative just before an instant, and at it. */
  across = (at: number) => [this.operative(at - 1), this.operative(at)];
}

const active = () => new Holder().start('old').at(day('01-20'));
const scheduled = () => active().order('new').confirm('new');
const pastDue = () => new Holder().start('old').at(day('01-05')).move('old', 'active', 'past_due');

describe('the guard', () => {
  const IN_STATE: Record<Status, () => Holder> = {
    pending: () => new Holder().order('s'),
    scheduled: () => active().order('s').confirm('s'),
    trialing: () => new Holder().start('s', { trialEndsAt: day('01-08') }),
    active: () => new Holder().start('s'),
    past_due: () => new Holder().start('s').move('s', 'active', 'past_due'),
    expired: () => new Holder().start('s').end('s'),
  };
  const ALLOWED: Record<Status, Status[]> = {
    pending: ['active', 'scheduled', 'expired'],
    scheduled: ['active', 'expired'],
    trialing: ['expired'],
    active: ['past_due', 'expired'],
    past_due: ['active', 'expired'],
    expired: [],
  };
  const cells = STATUSES.flatMap((from) => STATUSES.map((to) => ({ from, to })));

  test.each(cells.filter(({ from, to }) => ALLOWED[from].includes(to)))('lets $from become $to', ({ from, to }) => {
    const holder = to === 'scheduled' ? active().order('s') : IN_STATE[from]();
    expect(holder.move('s', from, to).get('s')?.status).toBe(to);
  });

  test.each(cells.filter(({ from, to }) => !ALLOWED[from].includes(to)))('keeps $from from $to', ({ from, to }) => {
    const holder = IN_STATE[from]();
    expect(holder.get('s')?.status).toBe(from);
    expect(() => holder.move('s', from, to)).toThrow(SubscriptionRefusal);
  });

  test.each(STATUSES)('knows whether %s is operative', (status) => {
    expect(IN_STATE[status]().operative() === 's').toBe(['trialing', 'active', 'past_due'].includes(status));
  });

  test.each<[string, () => unknown]>([
    ['a change from a state that it has left', () => active().move('old', 'past_due', 'expired')],
    ['a second running subscription', () => active().start('new')],
    ['activating a pending one beside a running one', () => active().order('new').move('new', 'pending', 'active')],
    ['scheduling one with nothing to follow', () => new Holder().order('new').move('new', 'pending', 'scheduled')],
    ['confirming twice', () => scheduled().confirm('new')],
    ['reactivating while a successor is scheduled', () => scheduled().reactivate('old')],
    ['reactivating after the end', () => active().cancel('old').at(day('02-01')).reactivate('old')],
    ['reactivating a trial', () => IN_STATE.trialing().reactivate('s')],
  ])('refuses %s', (_, attempt) => {
    expect(attempt).toThrow(SubscriptionRefusal);
  });
});

describe('cancelling', () => {
  test("keeps access to the period's end", () => {
    const holder = active().at(day('03-10')).cancel('old');
    expect(holder.get('old')).toMatchObject({ status: 'active', recurring: false });
    expect(holder.across(day('04-01'))).toEqual(['old', undefined]);
    expect(holder.at(day('09-09')).get('old')).toMatchObject({ status: 'expired', endedAt: day('04-01') });
  });

  test('is undone by reactivating', () => {
    expect(active().cancel('old').reactivate('old').operative(day('09-09'))).toBe('old');
  });

  test('by force ends access at once', () => {
    expect(active().end('old').operative()).toBeUndefined();
  });
});

describe('a successor', () => {
  test("takes over at the period's end, with no gap", () => {
    const holder = scheduled();
    expect(holder.get('old')?.recurring).toBe(false);
    expect(holder.across(day('02-01'))).toEqual(['old', 'new']);
    holder.at(day('05-05'));
    expect(holder.get('old')).toMatchObject({ status: 'expired', endedAt: day('02-01') });
    expect(holder.get('new')).toMatchObject({ effectiveFrom: day('02-01'), currentPeriodEnd: day('06-01') });
  });

  test('follows a trial at its end', () => {
    const holder = new Holder()
      .start('old', { trialEndsAt: day('01-08') })
      .order('new')
      .confirm('new');
    expect(holder.across(day('01-08'))).toEqual(['old', 'new']);
  });

  test('that is started early ends its predecessor', () => {
    const holder = scheduled().move('new', 'scheduled', 'active');
    expect([holder.operative(), holder.get('old')?.status]).toEqual(['new', 'expired']);
  });

  test.each<[string, () => Holder, boolean]>([
    ['cancelled gives the renewal back', () => scheduled().cancel('new'), true],
    ['ended by force gives the renewal back', () => scheduled().end('new'), true],
    ['replaced by a pending one gives the renewal back', () => scheduled().order('newer'), true],
    [
      'dropped leaves an earlier cancellation',
      () => active().cancel('old').order('new').confirm('new').end('new'),
      false,
    ],
    ['dropped leaves a later cancellation', () => scheduled().cancel('old').end('new'), false],
    ['still pending changes nothing', () => active().order('new').order('newer'), true],
  ])('that is %s', (_, prepare, recurring) => {
    const holder = prepare();
    expect([holder.get('new')?.status, holder.get('old')?.recurring]).toEqual(['expired', recurring]);
  });
});

describe('the clock', () => {
  test('ends a trial', () => {
    expect(new Holder().start('s', { trialEndsAt: day('01-08') }).across(day('01-08'))).toEqual(['s', undefined]);
  });

  test('expires a pending subscription after 30 minutes', () => {
    const holder = new Holder().order('s');
    expect(holder.at(day('01-01') + 30 * MINUTE - 1).get('s')?.status).toBe('pending');
    expect(holder.at(day('01-01') + 30 * MINUTE).get('s')?.status).toBe('expired');
    expect(() => holder.confirm('s')).toThrow(SubscriptionRefusal);
  });

  test('renews from the first start, without drift', () => {
    const holder = new Holder().at(day('01-31')).start('s').at(day('02-28'));
    expect(holder.do(() => {}).get('s')?.currentPeriodEnd).toBe(day('03-31'));
  });

  test('ends the grace, and leaves the subscription recoverable', () => {
    const holder = pastDue();
    expect(holder.across(day('01-15'))).toEqual(['old', undefined]);
    expect(holder.at(day('06-06')).get('old')?.status).toBe('past_due');
    expect(holder.move('old', 'past_due', 'active').operative()).toBe('old');
    expect(holder.move('old', 'active', 'past_due').across(day('06-16'))).toEqual(['old', undefined]);
  });

  test('lets a new subscription replace one whose grace is over at once', () => {
    const holder = pastDue().at(day('01-15')).order('new').confirm('new');
    expect([holder.operative(), holder.get('old')?.status]).toEqual(['new', 'expired']);
  });
});

test('whatever happens, one subscription runs and one waits at most, and sweeping changes no answer', () => {
  const kinds = ['start', 'trial', 'order', 'confirm', 'cancel', 'reactivate', 'end', 'move', 'wait'] as const;
  const status = fc.constantFrom(...STATUSES);
  const wait = fc.constantFrom(MINUTE, 30 * MINUTE, 7 * DAY, 31 * DAY, 100 * DAY);
  const steps = fc.array(fc.tuple(fc.constantFrom(...kinds), fc.integer({ min: 1, max: 2 }), status, wait), {
    maxLength: 40,
    size: 'max',
  });

  const property = fc.property(steps, (sequence) => {
    const [lazy, swept] = [new Holder().start('first'), new Holder().start('first')];
    for (const [i, [kind, back, to, milliseconds]] of sequence.entries()) {
      for (const holder of [lazy, swept]) {
        const { id } = holder.stored.at(-back) ?? holder.stored[0];
        try {
          if (kind === 'wait') holder.at(holder.now + milliseconds);
          else if (kind === 'start') holder.start(`s${i}`, { replace: back === 1 });
          else if (kind === 'trial') holder.start(`s${i}`, { trialEndsAt: holder.now + 7 * DAY });
          else if (kind === 'order') holder.order(`s${i}`);
          else if (kind === 'move') holder.move(id, holder.get(id)?.status ?? to, to);
          else holder[kind](id);
        } catch (error) {
          if (!(error instanceof SubscriptionRefusal)) throw error;
        }
      }
      const { stored } = swept.do(() => {});
      expect(advance(lazy.stored, lazy.now)).toEqual(stored);
      expect(Math.max(stored.filter(isRunning).length, stored.filter(isWaiting).length)).toBeLessThan(2);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
