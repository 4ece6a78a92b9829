import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../test/support/cleanup/at-exit.js';
import { cpuPerCall, figure, latency, rate, ratio } from '../harness/format.js';
import { addRow } from '../harness/report.js';
import { alternate } from '../harness/rounds.js';
import { type UnaryCall, unaryLoad } from '../load/h2load.js';
import { watchLedger } from '../load/ledger-watch.js';
import { newStores } from '../servers/stores.js';
import { startTollgate, type TollgateServer } from '../servers/tollgate.js';
import { EDIT } from '../workload/checks.js';
import { consumeCall, decideCall } from '../workload/tollgate-calls.js';

/** Each call at the lowest level that logs it. */
export async function decisionLog() {
  await compareLevels('Decide', 'all', (server) => decideCall(server, EDIT));
  await compareLevels('Consume', 'notable', consumeCall);
}

async function compareLevels(work: string, level: string, callOf: (server: TollgateServer) => UnaryCall) {
  async function start(args: string[]) {
    const stores = await newStores();
    const server = await startTollgate({ stores, args });
    const ledger = work === 'Consume' ? await watchLedger(stores) : undefined;
    return { server, ledger, load: unaryLoad(server, callOf(server), ledger) };
  }
  const file = join(tempDir('log'), 'decisions.jsonl');
  const [silent, logging] = [await start([]), await start(['--decision-log', level, '--decision-log-file', file])];
  const [off = [], on = []] = await alternate([silent.load, logging.load]);

  const dropped = await logging.server.metric('tollgate_decision_log_dropped_total');
  await silent.ledger?.audit(`${work}, log off`, silent.load.answered());
  await logging.ledger?.audit(`${work}, log on`, logging.load.answered());
  await Promise.all([silent.server.stop(), logging.server.stop()]);
  const log = readFileSync(file, 'latin1');
  const lines = log.split('\n').length - 1;
  assert.equal(lines + dropped, logging.load.answered(), 'every call has a line, or counts as dropped');

  addRow('The decision log, written to a file', {
    Work: `${work}, at \`${level}\``,
    'On against off': ratio(on, off),
    'Calls/s, off → on': `${rate(off)} → ${rate(on)}`,
    'p50 / p99 (ms), off → on': `${latency(off)} → ${latency(on)}`,
    'CPU per call (µs), off → on': `${cpuPerCall(off)} → ${cpuPerCall(on)}`,
    'Bytes a line': figure(log.length / lines),
    Dropped: String(dropped),
  });
}
