import { bypassesQuota } from '../../access/check-access.js';
import { HOLDER_KINDS, type HolderKind, holderKind } from '../../policy/holder.js';
import type { Action, Mode, Policy, Use } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { buildCatalog, type Catalog } from '../../quota/catalog.js';
import type { Lineage } from '../../quota/facts.js';
import { isSubscribed } from '../../quota/plan.js';
import { ANY, Modes } from '../../quota/rollout.js';
import { blockedDenial, combine, type Failure } from '../../quota/verdict.js';
import { holderFor, missingHolderReason } from '../../service/decision/call.js';
import { type LoggedFacts, lineageOf, savedPlansOf } from './logged-facts.js';
import type { LoggedRequest } from './logged-request.js';
import { ALLOWED, Doubt, isSameAnswer, type Outcome } from './outcome.js';
import { type Extremes, replayFeature } from './replay-feature.js';
import type { UsageEstimate } from './usage-estimate.js';

/** What Decide answers with an error, and so never allows. */
export const INVALID: Outcome = { reason: 'invalid_argument' };

type Step = Extremes & { readonly mode: Mode; readonly feature?: string };

/** One call's quota steps under one policy. */
interface Run {
  readonly request: LoggedRequest;
  readonly facts: LoggedFacts;
  readonly catalog: Catalog;
  readonly modes: Modes;
}

/** The steps from `tenant_required` down, with a line's facts in place of the stores. */
export class QuotaReplay {
  private readonly writtenCatalog: Catalog;
  private readonly namesPrincipals: boolean;

  /** `logged` is the policy that is taken to have written the log. */
  constructor(
    private readonly policy: Policy,
    private readonly logged: Policy,
    private readonly estimate?: UsageEstimate,
  ) {
    this.writtenCatalog = buildCatalog(policy, []);
    this.namesPrincipals = [...policy.rollout.holders.keys()].some((holder) => holderKind(holder) === 'principal');
  }

  replay(request: LoggedRequest): Outcome | Doubt {
    const action = this.policy.actions.get(request.action);
    if (!action || (action.uses.length === 0 && !action.requiresSubscription)) return ALLOWED;
    if (request.masked.includes('principal.platform_roles')) return new Doubt('masked', 'principal.platform_roles');
    if (bypassesQuota(this.policy, request.principal)) return ALLOWED;
    if (action.uses.some(({ cost }) => !Number.isSafeInteger(cost * request.amount))) return INVALID;
    const { facts } = request;
    if (!facts) return new Doubt('no_facts');

    const catalog = facts.plans ? buildCatalog(this.policy, savedPlansOf(facts)) : this.writtenCatalog;
    const run = { request, facts, catalog, modes: this.modesFor(request, facts) };
    const steps: Step[] = [];
    for (const step of [this.requirement(run, action), ...action.uses.map((use) => this.feature(run, use))]) {
      if (step instanceof Doubt) return step;
      if (step) steps.push(step);
    }
    const best = outcomeOf(steps, 'best');
    const doubt = steps.find((step) => step.doubt)?.doubt;
    return doubt && !isSameAnswer(best, outcomeOf(steps, 'worst')) ? doubt : best;
  }

  private requirement(run: Run, { requiresSubscription: kind }: Action): Step | Doubt | undefined {
    if (!kind) return undefined;
    return this.step(run, kind, undefined, (lineage) =>
      isSubscribed(lineage, run.catalog, run.request.now) ? {} : failing('no_subscription'),
    );
  }

  private feature(run: Run, { feature, cost }: Use): Step | Doubt | undefined {
    const { request, catalog } = run;
    return this.step(run, feature.holder, feature.name, (lineage, mode) => {
      const actor = feature.personalGrants ? holderFor('principal', request) : undefined;
      const personal = actor === undefined ? undefined : lineageOf(run.facts, actor)?.facts;
      if (actor !== undefined && !personal) return new Doubt('no_facts', `personal grants of ${quote(feature.name)}`);
      const { now, principal, amount } = request;
      const situation = {
        catalog,
        timeZone: catalog.timeZone,
        now,
        member: principal?.id,
        isCounting: false,
        personal,
      };
      return replayFeature({ feature, mode, amount: cost * amount }, lineage, situation, request, this.estimate);
    });
  }

  /** Finds a step's holder and mode, and leaves the rest to `check`. */
  private step(
    { request, facts, catalog, modes }: Run,
    kind: HolderKind,
    feature: string | undefined,
    check: (lineage: Lineage, mode: Mode) => Extremes | Doubt,
  ): Step | Doubt | undefined {
    if (kind === 'principal' && this.namesPrincipals && request.masked.includes('principal.id'))
      return new Doubt('masked', 'rollout.holders reads principal.id');
    const holder = holderFor(kind, request);
    const mode = modes.of(holder, feature);
    if (mode === 'off') return undefined;
    if (holder === undefined) return { mode, feature, ...failing(missingHolderReason(kind)) };
    if (request.degraded) return new Doubt('degraded');

    const lineage = lineageOf(facts, holder);
    if (!lineage) return new Doubt('no_facts', feature === undefined ? 'requires_subscription' : quote(feature));
    const { defaultPlan } = catalog;
    const isLeftOut = (id: string) => !this.logged.plans.has(id) && !facts.plans?.some((plan) => plan.id === id);
    if (facts.more_plans && defaultPlan !== undefined && isLeftOut(defaultPlan))
      return new Doubt('no_facts', `plan ${quote(defaultPlan)} may have been saved at runtime`);
    const found = check(lineage, mode);
    return found instanceof Doubt ? found : { mode, feature, best: found.best, worst: found.worst, doubt: found.doubt };
  }

  /** The file may name thousands of holders, of which a call has three. */
  private modesFor(request: LoggedRequest, { modes = [], enforcement = true }: LoggedFacts): Modes {
    const { mode, features, holders: written } = this.policy.rollout;
    const holders = new Map<string, Mode>();
    for (const kind of written.size > 0 ? HOLDER_KINDS : []) {
      const holder = holderFor(kind, request) ?? ANY;
      const own = written.get(holder);
      if (own) holders.set(holder, own);
    }
    const runtime = modes.map(({ holder = ANY, feature = ANY, mode }) => ({ holder, feature, mode }));
    return new Modes({ mode, features, holders }, runtime, enforcement);
  }
}

function failing(reason: Failure['denial']['reason']): Extremes {
  const denial = blockedDenial(reason, '');
  return { best: denial, worst: denial };
}

function outcomeOf(steps: readonly Step[], end: 'best' | 'worst'): Outcome {
  const { denial, wouldDeny } = combine(steps.flatMap(({ mode, [end]: denial }) => (denial ? { mode, denial } : [])));
  const found = denial ?? wouldDeny;
  if (!found) return ALLOWED;
  const feature = steps.find((step) => step[end] === found)?.feature;
  return denial ? { reason: found.reason, feature } : { reason: 'allowed', would_deny: found.reason, feature };
}
