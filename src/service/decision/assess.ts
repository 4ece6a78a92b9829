import type { Action } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { type Ask, assess, blankDemand, type Demand, type Situation } from '../../quota/demand.js';
import { generations, type Lineage } from '../../quota/facts.js';
import { isSubscribed } from '../../quota/plan.js';
import { blockedDenial, type Failure } from '../../quota/verdict.js';
import { ignoreOutage, StoreUnavailable } from '../../store/errors.js';
import type { Looked } from '../lookup/holder-cache.js';
import { type Call, holderFor, missingHolderReason } from './call.js';

/** How much an answer can be trusted: `degraded` comes from a fallback, and `none` means that nothing could answer. */
export type Certainty = 'full' | 'degraded' | 'none';

export interface Assessed {
  readonly demand: Demand;
  readonly certainty: Certainty;
}

type Found = Looked<Lineage> | undefined;

/** Gives nothing when neither the cache nor Postgres can tell. */
export function lookUp({ services, book }: Call, holder: string): Found | Promise<Found> {
  if (!book.settings) return undefined;
  const value = services.holders.peek(holder);
  return value ? { value, isStale: false } : services.holders.lookUp(holder).catch(ignoreOutage);
}

export function assessAll(call: Call, asks: readonly Ask[], isCounting: boolean): Promise<Assessed[]> {
  return Promise.all(asks.map((ask) => assessOne(call, ask, isCounting)));
}

async function assessOne(call: Call, ask: Ask, isCounting: boolean): Promise<Assessed> {
  const { book, now, asker, services } = call;
  const { feature, holder } = ask;
  if (holder === undefined) return { demand: blankDemand(ask, missingHolderReason(feature.holder)), certainty: 'full' };
  const found = await lookUp(call, holder);
  if (!found) return { demand: blankDemand(ask), certainty: 'none' };
  call.grounds?.lineages.set(holder, found.value);
  let { isStale } = found;

  const actor = feature.personalGrants ? holderFor('principal', asker) : undefined;
  const personal = actor === undefined ? undefined : await lookUp(call, actor);
  if (actor !== undefined) isStale ||= personal?.isStale ?? true;
  if (personal) call.grounds?.lineages.set(personal.value.facts.holder, personal.value);

  const carried = new Map<string, number>();
  const balances = feature.type !== 'balance' ? [] : feature.pooled ? generations(found.value) : [found.value];
  for (const lineage of balances) {
    const balance = await services.carryOver.of(feature, lineage, book.policy.timeZone, now);
    carried.set(lineage.facts.holder, balance.value);
    call.grounds?.carried.push({ feature: feature.name, holder: lineage.facts.holder, amount: balance.value });
    isStale ||= balance.isStale;
  }

  const situation: Situation = {
    catalog: book.catalog,
    timeZone: book.policy.timeZone,
    now,
    member: asker.principal?.id,
    isCounting,
    personal: personal?.value.facts,
    carried,
  };
  return { demand: assess(ask, found.value, situation), certainty: isStale ? 'degraded' : 'full' };
}

export interface Requirement {
  readonly failure?: Failure;
  readonly degraded: boolean;
}

const MET: Requirement = { degraded: false };

/** The `requires_subscription` of an action. */
export async function checkRequirement(call: Call, action: Action | undefined): Promise<Requirement> {
  const kind = action?.requiresSubscription;
  if (!kind) return MET;
  const holder = holderFor(kind, call.asker);
  const mode = call.book.modes.of(holder);
  if (mode === 'off') return MET;

  const failing = (reason: Failure['denial']['reason'], degraded: boolean): Requirement => ({
    failure: { mode, denial: blockedDenial(reason, `action ${quote(action.name)}`, holder) },
    degraded,
  });
  if (holder === undefined) return failing(missingHolderReason(kind), false);
  const found = await lookUp(call, holder);
  if (!found) return failing('store_unavailable', true);
  call.grounds?.lineages.set(holder, found.value);
  return isSubscribed(found.value, call.book.catalog, call.now)
    ? { degraded: found.isStale }
    : failing('no_subscription', found.isStale);
}

/** A count cannot be moved without the holder's facts, which give its period and its ancestors. */
export function requireFacts(assessed: Assessed[]): Assessed[] {
  const isUnknown = assessed.some(({ demand, certainty }) => certainty === 'none' && demand.feature.type !== 'boolean');
  if (isUnknown) throw new StoreUnavailable('postgres', 'the holder cannot be looked up');
  return assessed;
}
