import type { Policy } from '../../policy/model.js';
import { buildCatalog, type Catalog, type SavedPlan } from '../../quota/catalog.js';
import { digest } from '../../store/ids.js';
import type { Stores } from '../../store/open.js';
import { transact } from '../../store/postgres/change.js';
import type { Sql } from '../../store/postgres/database.js';
import { loadSettings } from '../../store/postgres/facts.js';
import { asOf, loadCatalogHistory, recordCatalog, toStoredCatalog } from '../../store/postgres/history.js';
import { loadRuns, loadRunsWithCatalogs, recordRun } from '../../store/postgres/policy-runs.js';
import { decidingRun } from './succession.js';

const REPORT_MS = 60_000;
/** Longer than a restart takes, and than clocks differ. */
const MARGIN_MS = 10 * 60_000;

const digestOf = (policy: Policy, plans: readonly SavedPlan[]) =>
  digest(JSON.stringify(toStoredCatalog(policy, buildCatalog(policy, plans))));

/** One process's policy in the history of catalogs, from which balances learn what finished periods allowed. */
export class CatalogHistory {
  private readonly name: string;
  private readonly since: number;
  private readonly marginMs: number;
  private reported?: { readonly minute: number; readonly plans: readonly SavedPlan[] };
  private isOwed = true;

  constructor(
    private readonly policy: Policy,
    private readonly stores: Stores,
    private readonly clock: () => number,
  ) {
    this.name = digestOf(policy, []);
    this.since = clock();
    // An embedded store has one process, and so no canary.
    this.marginMs = stores.kind === 'embedded' ? 0 : MARGIN_MS;
  }

  /** Says that the policy runs: at first, each minute and when `plans` change. One sidecar does so for all that have it. */
  async report(plans: readonly SavedPlan[]): Promise<void> {
    const { stores, clock, reported } = this;
    const minute = Math.floor((clock() - this.since) / REPORT_MS);
    if (reported && (reported.minute !== minute || reported.plans !== plans)) {
      const chore = `${this.name}:${digestOf(this.policy, plans)}:${Math.floor(clock() / REPORT_MS)}`;
      this.isOwed ||= !(await stores.notes?.isTaken(chore, 2 * REPORT_MS));
    }
    this.reported = { minute, plans };
    if (!this.isOwed) return;
    const author = { actor: 'system', method: 'load_policy' };
    await transact(stores.database.prompt, clock, author, ({ db, now }) => this.record(db, now));
    this.isOwed = false;
  }

  /** In an admin transaction, so that the plans cannot change meanwhile. */
  async record(transaction: Sql, now: number): Promise<void> {
    const { policy, name, since, marginMs } = this;
    const catalog = toStoredCatalog(policy, buildCatalog(policy, (await loadSettings(transaction)).plans));
    const continues = await recordRun(transaction, { policy: name, since, catalog }, now, marginMs);
    const deciding = decidingRun(await loadRuns(transaction), now, marginMs);
    if (marginMs === 0 || (deciding ? deciding.policy === name : continues))
      await recordCatalog(transaction, catalog, now);
  }

  /** Gives the catalog of any instant. Where no policy decided, the one that did last still holds. */
  async load(): Promise<(instant: number) => Catalog | undefined> {
    const db = this.stores.database.prompt;
    const decided = await loadCatalogHistory(db);
    const runs = this.marginMs === 0 ? [] : await loadRunsWithCatalogs(db);
    // Our own policy is running, though after an outage nobody may have said so yet.
    const own = runs.findLast(({ policy }) => policy === this.name);
    const isOurs = own && this.since <= own.seenAt + this.marginMs;
    const known = runs.map((run) => (isOurs && run === own ? { ...run, seenAt: this.clock() } : run));
    return (instant) =>
      decidingRun(known, instant, this.marginMs)?.catalog ?? asOf(decided, instant) ?? decided[0]?.value;
  }
}
