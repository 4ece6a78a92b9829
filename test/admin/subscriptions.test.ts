import { expect, test } from 'vitest';
import { pluck, start } from './support.js';

const holder = 'tenant:club';

test('a subscription is cancelled, reactivated, replaced and ended', async () => {
  const { call, outcome, usage, clock } = await start();
  expect(await call('create_subscription', { id: 'a', holder, plan: 'pro', interval: 'yearly' })).toMatchObject({
    status: 'active',
    recurring: true,
    effective_from: '2026-01-01T00:00:00Z',
    current_period_end: '2027-01-01T00:00:00Z',
  });
  expect(await call('cancel_subscription', { id: 'a' })).toMatchObject({ status: 'active', recurring: false });
  expect(await call('reactivate_subscription', { id: 'a' })).toMatchObject({ recurring: true });
  expect(await outcome('create_subscription', { holder, plan: 'pro' })).toMatch(/^failed_precondition: .*replace/);

  clock.set('2026-01-05T00:00:00Z');
  await call('create_subscription', { id: 'b', holder, plan: 'free', replace: true });
  const ended = { status: 'expired', ended_at: '2026-01-05T00:00:00Z' };
  expect(await call('get_subscription', { id: 'a' })).toMatchObject(ended);
  expect(await usage('club')).toMatchObject({ limit: 10 });
  expect(await call('force_cancel_subscription', { id: 'b' })).toMatchObject(ended);
  expect(pluck(await call('list_subscriptions', { holder, plan: 'pro' }))).toEqual(['a']);
  for (const verb of ['confirm', 'cancel', 'reactivate', 'force_cancel']) {
    expect(await outcome(`${verb}_subscription`, { id: 'b' })).toMatch(/^failed_precondition: .*is expired/);
    expect(await outcome(`${verb}_subscription`, { id: 'x' })).toMatch(/^not_found/);
  }
});

test('a confirmed successor takes over at the end of the period, with no job', async () => {
  const { call, outcome, usage, clock } = await start();
  await call('create_subscription', { id: 'a', holder, plan: 'free' });
  await call('create_subscription', { id: 'b', holder, plan: 'pro', status: 'pending' });
  const scheduled = { status: 'scheduled', effective_from: '2026-02-01T00:00:00Z' };
  expect(await call('confirm_subscription', { id: 'b' })).toMatchObject(scheduled);
  expect(await outcome('reactivate_subscription', { id: 'a' })).toMatch(/^failed_precondition: .*successor/);
  clock.set(scheduled.effective_from);
  expect(pluck(await call('list_subscriptions'), 'status')).toEqual(['expired', 'active']);
  expect(await usage('club')).toMatchObject({ limit: 100 });
});

test('a transition names the status that it leaves, and passes the guard', async () => {
  const { call, outcome } = await start();
  await call('create_subscription', { id: 'a', holder, plan: 'pro' });
  const move = (from: string, to: string) => outcome('transition_subscription', { id: 'a', from, to });
  expect(await move('active', 'trialing')).toMatch(/^failed_precondition: .*cannot become trialing/);
  expect(await move('pending', 'expired')).toMatch(/^failed_precondition: .*not pending/);
  expect(await move('active', 'paused')).toMatch(/^invalid_argument: to must be/);
  expect(await move('active', 'past_due')).toBe('ok');
  expect(await call('get_subscription', { id: 'a' })).toMatchObject({ grace_ends_at: '2026-01-11T00:00:00Z' });

  const wrongs = [
    { plan: 'x' },
    { status: 'expired' },
    { interval: 'weekly' },
    { status: 'trialing', plan: 'free' },
    { status: 'trialing', trial_ends_at: '2026-01-01T00:00:00Z' },
    { trial_ends_at: '2026-02-01T00:00:00Z' },
    { status: 'pending', replace: true },
  ];
  const create = (fields: object) => outcome('create_subscription', { holder: 'tenant:b', plan: 'pro', ...fields });
  for (const wrong of wrongs) expect(await create(wrong)).toMatch(/^invalid_argument/);
  expect(await create({ id: 'a' })).toMatch(/^already_exists/);
  expect(await outcome('get_subscription', { id: 'x' })).toMatch(/^not_found/);
});

test('available_methods names the methods that would be accepted and change it', async () => {
  const { call, sql } = await start();
  const available = async () =>
    pluck(await call('list_subscriptions'), 'available_methods').map((methods) =>
      methods.join(' ').replaceAll('_subscription', ''),
    );
  const created = await call('create_subscription', { id: 'a', holder, plan: 'free' });
  expect(created.available_methods).toEqual(['cancel_subscription', 'force_cancel_subscription']);
  await call('cancel_subscription', { id: 'a' });
  await call('create_subscription', { id: 'b', holder, plan: 'pro', status: 'pending' });
  expect(await available()).toEqual(['reactivate force_cancel', 'confirm cancel force_cancel']);
  await call('confirm_subscription', { id: 'b' });
  expect(await available()).toEqual(['force_cancel', 'cancel force_cancel']);
  await call('create_subscription', { id: 'c', holder, plan: 'pro', status: 'trialing', replace: true });
  expect(await available()).toEqual(['', '', 'force_cancel']);

  // This server has no key for Stripe.
  await sql("update tollgate.subscriptions set stripe_subscription = 'sub_1' where id = 'c'");
  expect(await available()).toEqual(['', '', '']);
});
