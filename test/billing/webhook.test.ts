import { expect, test } from 'vitest';
import { newBuyer } from './shop.js';
import type { Event } from './stand-in/objects.js';
import { WEBHOOK_SECRET } from './stand-in/stand-in.js';

async function paidCheckout() {
  const buyer = await newBuyer();
  await buyer.checkOut('basic');
  buyer.pay();
  const { shop } = buyer;
  const event = shop.stripe.books.events.at(-1) as Event;
  return { buyer, shop, stripe: shop.stripe, event, body: JSON.stringify(event) };
}

test('it answers 400 to a bad or stale signature, and 200 to what it handles or ignores', async () => {
  const { buyer, shop, stripe, event, body } = await paidCheckout();
  const signedAgo = (seconds: number) => stripe.sign(body, WEBHOOK_SECRET, stripe.books.now - seconds);
  for (const signature of ['', 't=,v1=', stripe.sign(body, 'whsec_other'), stripe.sign(`${body} `), signedAgo(301)]) {
    expect(await shop.post(body, signature)).toMatch(/^400 .*wrong or too old/);
  }
  for (const other of ['not JSON', 'null', '{}']) expect(await shop.post(other)).toMatch(/^400 .*not a Stripe event/);
  expect(await shop.send({ ...event, type: 'charge.succeeded' })).toMatch(/^200 .*ignored/);
  for (const customer of ['cus_stranger', null]) {
    expect(await shop.send({ ...event, data: { object: { customer } } })).toMatch(/^200 .*ignored/);
  }
  expect(await buyer.plan()).toBe('free');

  expect(await shop.post(body, signedAgo(300))).toMatch(/^200 .*handled/);
  expect(await shop.post(body)).toMatch(/^200 .*duplicate/);
  await buyer.expectEnd('basic', ['01-01 basic_month']);
});

test('it answers 503 until the event can be handled, and takes either secret during a rotation', async () => {
  const { buyer, shop, stripe, event, body } = await paidCheckout();
  stripe.server.state = 'failing';
  expect(await shop.send(event)).toMatch(/^503/);
  stripe.server.state = 'up';
  const withoutSecret = await shop.another({ webhookSecrets: [] });
  expect(await withoutSecret.send(event)).toMatch(/^503 .*TOLLGATE_STRIPE_WEBHOOK_SECRET/);
  const withoutKey = await shop.another({ secretKey: undefined });
  expect(await withoutKey.send(event)).toMatch(/^503 .*TOLLGATE_STRIPE_SECRET_KEY/);

  const rotating = await shop.another({ webhookSecrets: ['whsec_next', WEBHOOK_SECRET] });
  expect(await rotating.post(body, stripe.sign(body, 'whsec_next'))).toMatch(/^200 .*handled/);
  expect(await rotating.post(body)).toMatch(/^200 .*duplicate/);
  await expect.poll(() => buyer.plan()).toBe('basic');
});

test('two Tollgates that get the same events at once make one change', async () => {
  const buyer = await newBuyer();
  const { shop } = buyer;
  const both = [shop, await shop.another()];
  await buyer.buy('basic');
  await buyer.checkOut('pro');
  buyer.pay();
  const { books, server } = shop.stripe;
  const answers = await Promise.all(books.events.splice(0).flatMap((event) => both.map(({ send }) => send(event))));
  expect(answers.map((answer) => answer.slice(0, 3))).toEqual(Array(6).fill('200'));
  expect(server.requests.filter((route) => route === 'POST /v1/subscriptions/:id')).toHaveLength(1);
  expect((await buyer.call('list_subscriptions')).subscriptions).toHaveLength(2);
  await buyer.goTo('02-01');
  await buyer.expectEnd('pro', ['01-01 basic_month', '02-01 pro_month']);
});
