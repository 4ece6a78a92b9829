import Stripe from 'stripe';
import { onTestFinished } from 'vitest';
import { routesOf } from './api.js';
import { Books } from './books.js';
import { Checkout } from './checkout.js';
import type { Price } from './objects.js';
import { Portal } from './portal.js';
import { ApiServer } from './server.js';
import { Subscriptions } from './subscriptions.js';

export const SECRET_KEY = 'sk_test_of_the_stand_in';
export const WEBHOOK_SECRET = 'whsec_of_the_stand_in';

export type StandIn = Awaited<ReturnType<typeof startStandIn>>;

/** A stand-in for Stripe on loopback, which ends with the test. Call `catchUp` after moving the clock. */
export async function startStandIn(clock: () => number, prices: readonly Price[]) {
  const books = new Books();
  for (const price of prices) books.prices.set(price.id, price);
  const subscriptions = new Subscriptions(books);
  const checkout = new Checkout(books, subscriptions);
  const server = new ApiServer(SECRET_KEY, routesOf(books, subscriptions, checkout));
  onTestFinished(() => server.close());

  const nextStep = () =>
    [
      ...[...books.sessions.values()].map(({ session }) => checkout.nextStep(session)),
      ...[...books.subscriptions.values()].map((subscription) => subscriptions.nextStep(subscription)),
    ]
      .filter((step) => step !== undefined)
      .sort((a, b) => a.at - b.at)[0];

  /** Does what has fallen due, each thing at its own time. */
  function catchUp(): void {
    const now = Math.floor(clock() / 1000);
    for (let step = nextStep(); step && step.at <= now; step = nextStep()) {
      books.now = Math.max(books.now, step.at);
      step.run();
    }
    books.now = now;
  }
  catchUp();

  return {
    url: await server.listen(),
    books,
    server,
    subscriptions,
    checkout,
    portal: new Portal(books, subscriptions),
    catchUp,
    sign: (payload: string, secret = WEBHOOK_SECRET, timestamp = books.now) =>
      Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }),
  };
}
