import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { figure } from '../harness/format.js';
import { options } from '../harness/options.js';
import { addRow } from '../harness/report.js';
import { median } from '../harness/statistics.js';
import { connect, type Stores } from '../servers/stores.js';

const POLL_MS = 5;
const PATIENCE_MS = 60_000;

export type LedgerWatch = Awaited<ReturnType<typeof watchLedger>>;

export async function watchLedger(stores: Stores) {
  const db = await connect(stores);
  const number = async (sql: string) => Number((await db.query(`select (${sql}) as n`)).rows[0].n);
  // Each member has a total too, beside the tenant's.
  const total = () => number('select sum(used) from tollgate.usage_totals where member is null');
  const lags: number[] = [];

  /**
   * Waits until the ledger has this many units, and returns the seconds that took. They count as part of the round:
   * otherwise a backlog would pass for speed, and be worked off in the peer's turn.
   */
  async function catchUp(acknowledged: number): Promise<number> {
    const start = performance.now();
    while ((await total()) < acknowledged) {
      assert(performance.now() - start < PATIENCE_MS, 'the ledger does not catch up');
      await sleep(POLL_MS);
    }
    const lag = performance.now() - start;
    lags.push(lag);
    return lag / 1000;
  }

  /** Checks that the ledger has exactly what was acknowledged, reports the lag, and ends the watch. */
  async function audit(work: string, acknowledged: number): Promise<void> {
    await catchUp(acknowledged);
    const events = await number('select count(*) from tollgate.usage_events');
    assert.deepEqual({ events, total: await total() }, { events: acknowledged, total: acknowledged });
    await db.end();
    const ofRounds = lags.slice(-options.rounds - 1, -1);
    addRow('The ledger', {
      Work: work,
      Acknowledged: acknowledged.toLocaleString('en-US'),
      'In the ledger': events.toLocaleString('en-US'),
      'Lag after a round, median / worst (ms)': `${figure(median(ofRounds))} / ${figure(Math.max(...ofRounds))}`,
    });
  }
  return { catchUp, audit };
}
