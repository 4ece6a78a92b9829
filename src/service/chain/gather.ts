import { type Call, holderFor } from '../../quota/call.js';
import { type Facts, type Lineage, noFacts } from '../../quota/facts.js';
import { granteeFor } from '../../quota/plan-checks.js';
import { FEATURE_TYPES } from '../../quota/types/feature-types.js';
import { ignoreOutage } from '../../store/errors.js';
import type { Rulebook } from '../lookup/rulebook.js';
import type { Services } from '../services.js';

/** A call that is being served, unlike one that is replayed from a log. */
export type LiveCall = Call & { readonly book: Rulebook };

/** The first step of the chain: the facts of the holders that a call's checks read. */
export async function gather(services: Services, call: LiveCall): Promise<Facts> {
  const { request, book, now } = call;
  const facts = noFacts();
  const kind = call.action?.requiresSubscription;
  const subscriber = kind && holderFor(kind, request);
  const holders = subscriber && book.modes.of(subscriber) !== 'off' ? [subscriber] : [];

  const uses = call.uses.filter(({ feature }) => {
    const holder = holderFor(feature.holder, request);
    if (holder === undefined || (book.modes.of(holder, feature.name) === 'off' && !call.inAnyMode)) return false;
    holders.push(holder, granteeFor(feature, call) ?? holder);
    return true;
  });
  const loading = lookUp(services, book, holders, facts);
  if (loading) await loading;

  for (const { feature } of uses) {
    const lineage = facts.lineages.get(holderFor(feature.holder, request) ?? '');
    for (const carrier of lineage ? FEATURE_TYPES[feature.type].carriers(feature, lineage) : []) {
      const { value, isStale } = await services.carryOver.of(feature, carrier, book.policy.timeZone, now);
      facts.carried.push({ feature: feature.name, holder: carrier.facts.holder, amount: value, isStale });
    }
  }
  return facts;
}

/** Adds holders to the facts, and gives a promise only if it has to ask Postgres. */
export function lookUp({ holders }: Services, book: Rulebook, names: readonly string[], facts: Facts) {
  // Without the plans that were saved at runtime, a holder's facts would give wrong limits.
  if (!book.settings) return undefined;
  let missing: Set<string> | undefined;
  for (const name of names) {
    const lineage: Lineage | undefined = facts.lineages.get(name) ?? holders.peek(name);
    if (lineage) facts.lineages.set(name, lineage);
    else missing = (missing ?? new Set<string>()).add(name);
  }
  const load = async (name: string) => {
    const found = await holders.lookUp(name).catch(ignoreOutage);
    if (found) facts.lineages.set(name, found.value);
    if (found?.isStale) facts.stale.push(name);
  };
  return missing && Promise.all([...missing].map(load));
}
