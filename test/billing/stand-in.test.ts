import Stripe from 'stripe';
import { expect, test } from 'vitest';
import { testClock } from '../support/tollgate.js';
import { PRICES } from './shop.js';
import { DAY, HOUR, MINUTE } from './stand-in/objects.js';
import { SECRET_KEY, startStandIn } from './stand-in/stand-in.js';

async function start() {
  const clock = testClock();
  const standIn = await startStandIn(clock, PRICES);
  const server = { host: '127.0.0.1', port: new URL(standIn.url).port, protocol: 'http', telemetry: false } as const;
  const sdk = new Stripe(SECRET_KEY, server);
  const { id: customer } = await sdk.customers.create();
  const open = (params: object = {}) =>
    sdk.checkout.sessions.create({
      mode: 'subscription',
      customer,
      line_items: [{ price: 'basic_month', quantity: 1 }],
      success_url: 'https://app.example',
      ...params,
    });
  return { ...standIn, clock, sdk, open, withKey: (key: string) => new Stripe(key, server) };
}

test('it refuses a checkout outside the limits', async () => {
  const { open, books } = await start();
  const { now } = books;
  await expect(open({ expires_at: now + 30 * MINUTE - 1 })).rejects.toThrow(/expires_at/);
  await expect(open({ expires_at: now + DAY + 1 })).rejects.toThrow(/expires_at/);
  await expect(open({ subscription_data: { trial_end: now + 48 * HOUR - 1 } })).rejects.toThrow(/48 hours/);
  await expect(open({ payment_method_types: ['card'] })).rejects.toThrow(/payment_method_types/);
  await expect(open({ subscription_data: { colour: 'red' } })).rejects.toThrow(/colour/);
  expect(await open({ subscription_data: { trial_end: now + 48 * HOUR } })).toMatchObject({ expires_at: now + DAY });
});

test('a session is payable until it expires, and an update takes one way to cancel', async () => {
  const { open, sdk, checkout, clock, catchUp } = await start();
  const [paid, expired, lapsed] = [await open(), await open(), await open()];
  await sdk.checkout.sessions.expire(expired.id);
  expect(() => checkout.complete(expired.id, 'card')).toThrow(/expired/);
  checkout.complete(paid.id, 'card');
  await expect(sdk.checkout.sessions.expire(paid.id)).rejects.toThrow(/complete/);
  clock.advance(DAY * 1000);
  catchUp();
  expect(() => checkout.complete(lapsed.id, 'card')).toThrow(/expired/);

  const { data } = await sdk.subscriptions.list({ customer: String(paid.customer) });
  const both = sdk.subscriptions.update(data[0]?.id ?? '', { cancel_at: '', cancel_at_period_end: false });
  await expect(both).rejects.toThrow(/only specify one/);
});

test('it checks the key, and replays an idempotency key for the same parameters only', async () => {
  const { sdk, withKey } = await start();
  await expect(withKey('sk_test_other').customers.create()).rejects.toMatchObject({ statusCode: 401 });
  const create = (email: string, idempotencyKey: string) => sdk.customers.create({ email }, { idempotencyKey });
  expect((await create('a@app.example', 'one')).id).toBe((await create('a@app.example', 'one')).id);
  await expect(create('b@app.example', 'one')).rejects.toThrow(/same parameters/);
});
