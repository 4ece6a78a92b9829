import type { Feature } from '../../policy/model.js';
import { allowanceOf } from '../../quota/allowance.js';
import type { FinishedPeriod } from '../../quota/balance.js';
import type { Catalog } from '../../quota/catalog.js';
import { type HolderFacts, unregistered } from '../../quota/facts.js';
import type { Sql } from '../../store/postgres/database.js';
import { loadCatalogHistory, loadHolderHistory, type Snapshot } from '../../store/postgres/history.js';
import { lineageOf } from './holder-cache.js';

const asOf = <Value>(history: readonly Snapshot<Value>[], instant: number) =>
  history.findLast(({ at }) => at <= instant)?.value;

/** Tells what a holder was allowed at an earlier instant. Each history is read once. */
export class Past {
  private catalogs?: Promise<Snapshot<Catalog>[]>;
  private readonly holders = new Map<string, Promise<Snapshot<HolderFacts>[]>>();

  constructor(private readonly db: Sql) {}

  async allowance(feature: Feature, holder: string, at: number): Promise<Omit<FinishedPeriod, 'used'>> {
    this.catalogs ??= loadCatalogHistory(this.db);
    const catalogs = await this.catalogs;
    const catalog = asOf(catalogs, at) ?? catalogs[0]?.value;
    const balance = catalog?.features.get(feature.name);
    if (!catalog || !balance) return { carryOver: 1 };
    const lineage = await lineageOf(holder, (name) => this.facts(name, at));
    return { allowance: allowanceOf(feature, lineage, catalog, at)?.limit, carryOver: balance.carryOver };
  }

  private async facts(holder: string, at: number): Promise<HolderFacts> {
    const history = this.holders.get(holder) ?? loadHolderHistory(this.db, holder);
    this.holders.set(holder, history);
    return asOf(await history, at) ?? unregistered(holder);
  }
}
