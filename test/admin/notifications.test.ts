import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { prune } from '../../src/service/background/jobs.js';
import { deliverNotifications } from '../../src/service/background/notifier.js';
import { sweep } from '../../src/service/background/sweep.js';
import { DAY, HOUR } from '../../src/subscription/cycle.js';
import type { Json } from '../support/grpc-client.js';
import { ADMIN_TOKEN } from '../support/sidecar.js';
import { pluck, SOON, start } from './support.js';

const secret = `whsec_${Buffer.from('a key that only these tests know').toString('base64')}`;
const holder = 'tenant:club';

async function startReceiver() {
  const posts: { headers: Json; body: string }[] = [];
  const answer = { status: 204 };
  const server = createServer(async (request, response) => {
    posts.push({ headers: request.headers, body: await text(request) });
    response.writeHead(answer.status, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook`;
  return { posts, answer, target: { url, secret } };
}

describe('the sweeper', () => {
  test('writes down what the clock has done, once, even when two run at once', async () => {
    const { call, sql, clock, services, another } = await start();
    const other = await another();
    const sweepAt = async (time: string) => {
      clock.set(time);
      await Promise.all([sweep(services), sweep(other.services)]);
      return (await sql('select status from tollgate.subscriptions order by id')).map(({ status }) => status);
    };
    const count = async (type: string) => pluck(await call('list_notifications', { type })).length;
    await call('create_subscription', { id: 'a', holder: 'tenant:a', plan: 'pro', status: 'trialing' });
    await call('create_subscription', { id: 'b', holder: 'tenant:b', plan: 'pro', status: 'pending' });
    await call('create_subscription', { id: 'c', holder: 'tenant:c', plan: 'pro' });
    await call('transition_subscription', { id: 'c', from: 'active', to: 'past_due' });

    expect(await sweepAt('2026-01-01T00:29:59Z')).toEqual(['trialing', 'pending', 'past_due']);
    expect(await sweepAt('2026-01-10T23:59:59Z')).toEqual(['trialing', 'expired', 'past_due']);
    expect(await count('subscription.grace_ended')).toBe(0);
    await sweepAt('2026-01-11T00:00:00Z');
    expect([await count('subscription.grace_ended'), await count('subscription.trial_ending')]).toEqual([1, 0]);
    await sweepAt('2026-01-12T00:00:00Z');
    await sweepAt('2026-01-13T00:00:00Z');
    expect(await sweepAt('2026-01-15T00:00:00Z')).toEqual(['expired', 'expired', 'past_due']);

    expect([await count('subscription.grace_ended'), await count('subscription.trial_ending')]).toEqual([1, 1]);
    expect(await count('subscription.changed')).toBe(6);
    expect((await call('list_audit_events', { actor: 'system' })).events).toMatchObject([
      { before: { status: 'trialing' }, after: { status: 'expired', ended_at: '2026-01-15T00:00:00.000Z' } },
      { before: { status: 'pending' }, after: { status: 'expired', ended_at: '2026-01-01T00:30:00.000Z' } },
    ]);
  });

  test('old notifications and usage events are pruned, and totals stay', async () => {
    const { call, usage, clock, services } = await start();
    await call('consume', { tenant: 'club', feature: 'seats', amount: 3 });
    expect(pluck(await call('list_usage_events'))).toHaveLength(1);
    expect(pluck(await call('list_notifications'))).toHaveLength(2);
    clock.advance(31 * DAY);
    await Promise.all([sweep(services), prune(services, 30)]);
    expect([...pluck(await call('list_notifications')), ...pluck(await call('list_usage_events'))]).toEqual([]);
    expect(await usage('club', 'seats')).toMatchObject({ used: 3 });
  });
});

describe('notifications', () => {
  test('reach the receiver by themselves, signed as Standard Webhooks', async () => {
    const { posts, target } = await startReceiver();
    // The library refuses a signature that is not of the present.
    const { call, use } = await start({ clock: Date.now, admin: { token: ADMIN_TOKEN, notify: target } });
    await call('create_subscription', { id: 'é', holder, plan: 'free' });
    await call('cancel_subscription', { id: 'é' });
    await use('club', 10);
    await expect.poll(() => posts, SOON).toHaveLength(4);

    const payloads = posts.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
    const usage = { holder, feature: 'ai', period: expect.any(String), used: 10, limit: 10 };
    const subscription = (recurring: boolean) => expect.objectContaining({ id: 'é', holder, recurring });
    const expected = [
      { type: 'subscription.changed', data: { subscription: subscription(true) } },
      { type: 'subscription.changed', data: { subscription: subscription(false), previous: subscription(true) } },
      { type: 'usage.near_limit', data: usage },
      { type: 'usage.limit_reached', data: usage },
    ];
    for (const payload of expected) expect(payloads).toContainEqual({ ...payload, timestamp: expect.any(String) });
  });

  test('tell of warn_at and of the limit once per period, and of nothing in log mode', async () => {
    const { call, use, clock, services } = await start();
    const told = async () => {
      await services.stores.usage.flush();
      return pluck(await call('list_notifications'), 'type').reverse();
    };
    await use('club', 7);
    expect(await told()).toEqual([]);
    await use('club', 1);
    expect(await told()).toEqual(['usage.near_limit']);
    await use('club', 2);
    await call('refund', { tenant: 'club', feature: 'ai', amount: 10 });
    await use('club', 11);
    await call('set_rollout', { holder: 'tenant:quiet', mode: 'log' });
    await use('quiet', 11);
    expect(await told()).toEqual(['usage.near_limit', 'usage.limit_reached']);
    clock.set('2026-02-01T00:00:00Z');
    await use('club', 8);
    expect(await told()).toEqual(['usage.near_limit', 'usage.limit_reached', 'usage.near_limit']);
  });

  test('are retried under one id, by one of two senders, until they arrive', async () => {
    const { posts, answer, target } = await startReceiver();
    const { call, clock, services, another } = await start();
    const other = await another();
    const deliver = () => Promise.all([services, other.services].map((each) => deliverNotifications(each, target)));
    await call('create_subscription', { holder, plan: 'pro' });
    answer.status = 307;
    await deliver();
    clock.advance(4999);
    await deliver();
    const [pending] = (await call('list_notifications', { status: 'pending', holder })).notifications;
    expect(pending).toMatchObject({ attempts: 1, last_error: 'the receiver answered 307' });

    answer.status = 200;
    for (const wait of [1, DAY]) {
      clock.advance(wait);
      await deliver();
    }
    expect(posts.map(({ headers }) => headers['webhook-id'])).toEqual([pending.id, pending.id]);
    expect(pluck(await call('list_notifications'), 'status')).toEqual(['delivered']);
  });

  test('are given up after ten attempts, and old news is not sent at all', async () => {
    const { posts, answer, target } = await startReceiver();
    const { call, clock, services } = await start();
    await call('create_subscription', { holder: 'tenant:old', plan: 'pro' });
    clock.advance(3 * DAY + HOUR);
    await call('create_subscription', { holder, plan: 'pro' });
    answer.status = 500;
    for (let day = 0; day < 12; day++) {
      await deliverNotifications(services, target);
      clock.advance(DAY);
    }
    expect(posts).toHaveLength(10);
    expect((await call('list_notifications')).notifications).toMatchObject([
      { holder, status: 'failed', attempts: 10 },
      { status: 'failed', last_error: 'it was too old to send' },
    ]);
    expect(await services.telemetry.metrics.render()).toContain('notification_attempts_total{result="retry"} 9');
  });
});
