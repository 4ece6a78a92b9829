import { tempDir } from '../../test/support/cleanup/at-exit.js';
import { figure } from '../harness/format.js';
import { options } from '../harness/options.js';
import { memoryOf } from '../harness/process-usage.js';
import { addRow } from '../harness/report.js';
import { medianOf } from '../harness/statistics.js';
import { startCerbos } from '../servers/cerbos.js';
import type { PinnedServer } from '../servers/running.js';
import { newStores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';

// It takes seconds, too long to repeat in every round.
const EMBEDDED = 'Tollgate, embedded (one later start)';

export async function ready() {
  const [stores, dataDir] = [await newStores(), tempDir('data')];
  const starters = {
    'Tollgate, with Redis and Postgres': () => startTollgate({ stores }),
    [EMBEDDED]: () => startTollgate({ args: ['--data-dir', dataDir] }),
    ...(options.withPeers && { Cerbos: startCerbos }),
  };
  const sides = Object.entries(starters).map(([name, start]) => ({ name, start, samples: [] as Start[] }));
  // One more round, since Tollgate's first start creates its schema.
  for (let round = 0; round <= options.rounds; round++) {
    for (const { name, start, samples } of sides) {
      if (name !== EMBEDDED || round <= 1) samples.push(await timeStart(start));
    }
  }
  for (const { name, samples } of sides) {
    const [first, ...later] = samples as [Start, ...Start[]];
    addRow('Time to ready, from the spawn to a passing health check', {
      Server: name,
      'First start (ms)': figure(first.readyMs),
      'Later starts (ms)': figure(medianOf(later, 'readyMs')),
      'Resident then (MiB)': figure(medianOf(later, 'resident')),
    });
  }
}

type Start = Awaited<ReturnType<typeof timeStart>>;

async function timeStart(start: () => Promise<PinnedServer>) {
  const { pid, readyMs, stop } = await start();
  const { resident } = memoryOf(pid);
  await stop();
  return { readyMs, resident };
}
