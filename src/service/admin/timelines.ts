import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../store/postgres/change.js';
import { enqueue } from '../../store/postgres/outbox.js';
import { toPublicJson } from '../../store/postgres/table.js';
import { SUBSCRIPTIONS } from '../../store/postgres/tables.js';
import type { Subscription } from '../../subscription/subscription.js';
import { Timeline } from '../../subscription/timeline.js';
import type { Rulebook } from '../lookup/rulebook.js';
import { newId } from '../new-id.js';
import type { Admin } from './admin.js';
import { SYSTEM } from './caller.js';

/** A holder's subscriptions as they stand now. What is done to the timeline is not saved. */
export async function readTimeline({ records, services }: Admin, holder: string): Promise<Timeline> {
  return new Timeline(
    await records.all(SUBSCRIPTIONS, { holder }),
    services.clock(),
    services.rulebook.current.catalog.graceDays,
  );
}

/** Writes down what the clock has done to a holder's subscriptions, then what `edit` does, and notifies of both. */
export async function editTimeline<Result>(
  change: Change,
  { catalog }: Rulebook,
  holder: string,
  edit: (timeline: Timeline) => Result,
): Promise<Result> {
  const stored = await change.all(SUBSCRIPTIONS, { holder });
  const timeline = new Timeline(stored, change.now, catalog.graceDays);
  const advanced = timeline.all;

  const { author } = change;
  change.author = { actor: SYSTEM.actor, method: 'advance_subscriptions' };
  await save(change, stored, advanced);
  change.author = author;

  const result = edit(timeline);
  await save(change, advanced, timeline.all);
  return result;
}

async function save(change: Change, before: readonly Subscription[], after: readonly Subscription[]): Promise<void> {
  for (const subscription of after.filter((each) => !before.includes(each))) {
    await change.put(SUBSCRIPTIONS, subscription);
    const old = before.find(({ id }) => id === subscription.id);
    const data = {
      subscription: toPublicJson(SUBSCRIPTIONS, subscription),
      previous: old && toPublicJson(SUBSCRIPTIONS, old),
    };
    if (isDeepStrictEqual(data.subscription, data.previous)) continue;
    await enqueue(change.db, [
      { id: newId('ntf'), type: 'subscription.changed', holder: subscription.holder, data, at: change.now },
    ]);
  }
}
