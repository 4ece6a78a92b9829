import type { Policy } from '../../policy/model.js';
import { buildCatalog, type CurrentCatalog } from '../../quota/catalog.js';
import { Modes } from '../../quota/rollout.js';
import { transact } from '../../store/postgres/change.js';
import type { Database } from '../../store/postgres/database.js';
import { loadSettings, type Settings } from '../../store/postgres/facts.js';
import { recordCatalog } from '../../store/postgres/history.js';
import { namesOutside } from '../../store/postgres/upkeep.js';
import type { Telemetry } from '../../telemetry/telemetry.js';

/** The policy with the runtime settings over it. A call reads one rulebook from start to end. */
export interface Rulebook {
  readonly policy: Policy;
  readonly catalog: CurrentCatalog;
  readonly modes: Modes;
  /** Unset until Postgres has answered once. */
  readonly settings?: Settings;
}

export function buildRulebook(policy: Policy, settings?: Settings): Rulebook {
  return {
    policy,
    settings,
    catalog: buildCatalog(policy, settings?.plans ?? []),
    modes: new Modes(policy.rollout, settings?.rollouts ?? [], settings?.isEnforcing ?? true),
  };
}

export class RulebookKeeper {
  current: Rulebook;
  private recorded?: Policy;
  private compared?: Policy;
  private reloads = 0;
  private appliedReload = 0;

  constructor(
    policy: Policy,
    private readonly database: Database,
    private readonly clock: () => number,
    private readonly telemetry: Telemetry,
  ) {
    this.current = buildRulebook(policy);
    telemetry.metrics.setPolicy(policy.revision);
  }

  setPolicy(policy: Policy): void {
    this.current = buildRulebook(policy, this.current.settings);
    this.telemetry.metrics.setPolicy(policy.revision);
  }

  async reloadSettings(): Promise<void> {
    const [reload, known] = [++this.reloads, this.appliedReload];
    const settings = await loadSettings(this.database.prompt);
    // Reloads that overlap can finish in any order. One that does not overlap is right even after a restore.
    if (known !== this.appliedReload && settings.revision < (this.current.settings?.revision ?? 0)) return;
    this.appliedReload = reload;
    this.current = buildRulebook(this.current.policy, settings);
  }

  /** Adds the policy's allowances to their history, once. */
  async recordPolicy(): Promise<void> {
    const { policy } = this.current;
    if (this.recorded === policy) return;
    await transact(
      this.database.prompt,
      this.clock,
      { actor: 'system', method: 'load_policy' },
      async ({ db, now }) => {
        await recordCatalog(db, policy, buildRulebook(policy, await loadSettings(db)).catalog, now);
      },
    );
    this.recorded = policy;
  }

  /** Warns, once for each policy, of records that have outlived their plan or feature. */
  async warnOfLeftovers(): Promise<void> {
    const { policy, catalog, settings } = this.current;
    if (this.compared === policy || !settings) return;
    const known = { plans: [...catalog.plans.keys()], features: [...policy.features.keys()] };
    const unknown = await namesOutside(this.database.patient, known.plans, known.features, this.clock());
    this.compared = policy;
    if (unknown.plans.length + unknown.features.length === 0) return;
    this.telemetry.log.warn(
      unknown,
      'stored records name plans or features that the policy lacks; they are kept but not used',
    );
  }
}
