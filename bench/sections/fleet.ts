import { run } from '../../test/support/programs/program.js';
import { figure } from '../harness/format.js';
import { options } from '../harness/options.js';
import { addRow } from '../harness/report.js';
import { median } from '../harness/statistics.js';
import { CONSUMES_A_SECOND, HOT_TENANT, openWriters, WRITERS } from '../load/fleet-writers.js';
import { watchLedger } from '../load/ledger-watch.js';
import { WATCH_SETTINGS, type Watched, watchStores } from '../load/store-watch.js';
import { buildsToCompare, type NamedBuild } from '../servers/builds.js';
import { ownStores } from '../servers/stores.js';

const TABLE = `${WRITERS} writers on one tenant, each with ${CONSUMES_A_SECOND} Consumes a second: one stretch, not rounds`;

/** One build after the other, since even an idle fleet would take the core from the other one. */
export async function fleet() {
  for (const build of await buildsToCompare()) await measure(build);
}

async function measure({ name, root, main }: NamedBuild) {
  const stores = await ownStores([...WATCH_SETTINGS, `--max_connections=${WRITERS * 2 + 20}`]);
  await run({ path: main }, ['migrate', '--database-url', stores.databaseUrl]);
  const watch = await watchStores(stores, `tenant:${HOT_TENANT}`);
  const writers = await openWriters(root, stores);
  const stretch = () => watch.during(options.warmUpSeconds, options.rounds * options.seconds);

  await writers.start();
  const busy = await stretch();
  const { acknowledgedAt, degraded } = await writers.stop();
  const ledger = await watchLedger(stores);
  await ledger.catchUp(acknowledgedAt.length);
  const idle = await stretch();
  await writers.close();
  await ledger.audit(`${WRITERS} writers, ${name}`, acknowledgedAt.length);

  // How long ago the first Consume was acknowledged that a total of this size cannot include.
  const lags = busy.samples.map(({ at, total }) => Math.max(0, at - (acknowledgedAt[total] ?? at)));
  const answered = acknowledgedAt.filter((at) => at >= busy.from && at < busy.to).length;
  addRow(TABLE, {
    Build: name,
    'Consumes/s': figure((answered * 1000) / (busy.to - busy.from)),
    ...cellsOf(busy),
    "The ledger's lag, median / worst (ms)": `${figure(median(lags))} / ${figure(Math.max(...lags))}`,
    Degraded: String(degraded),
  });
  addRow(TABLE, { Build: `${name}, idle`, 'Consumes/s': '0', ...cellsOf(idle) });
  await watch.end();
  await stores.stop();
}

function cellsOf({ samples, perSecond }: Watched) {
  function meanAndMost(key: 'waiting' | 'connections') {
    const values = samples.map((sample) => sample[key]);
    return `${figure(values.reduce((sum, value) => sum + value, 0) / values.length)} / ${Math.max(...values)}`;
  }
  return {
    'Transactions/s': figure(perSecond('transactions')),
    'That write': figure(perSecond('writingTransactions')),
    'Statements/s': figure(perSecond('statements')),
    "Updates of the tenant's row/s": figure(perSecond('rowUpdates')),
    'Waiting on a lock, mean / most': meanAndMost('waiting'),
    'Connections, mean / most': meanAndMost('connections'),
    'Redis commands/s': figure(perSecond('commands')),
    'Of them scripts': figure(perSecond('scripts')),
    'Cores, Postgres / Redis': `${figure(perSecond('postgresMicros') / 1e6)} / ${figure(perSecond('redisMicros') / 1e6)}`,
  };
}
