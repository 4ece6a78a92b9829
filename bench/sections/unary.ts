import { options } from '../harness/options.js';
import { unaryLoad } from '../load/h2load.js';
import { watchLedger } from '../load/ledger-watch.js';
import { startCerbos } from '../servers/cerbos.js';
import { newStores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';
import { checkResourcesCall } from '../workload/cerbos-calls.js';
import { type Check, EDIT, EXPORT, MIXED } from '../workload/checks.js';
import { batchCall, consumeCall, decideCall } from '../workload/tollgate-calls.js';
import { compareWithCerbos } from './against-cerbos.js';

export const decide = () => compareDecide('Decide, no feature', EDIT);

export const quota = () => compareDecide('Decide with a quota read from Redis', EXPORT);

export async function consume() {
  const work = 'Consume, with the reconciler keeping up';
  const stores = await newStores();
  const server = await startTollgate({ stores });
  const ledger = await watchLedger(stores);
  const load = unaryLoad(server, consumeCall(server), ledger);
  await compareWithCerbos(work, load, await cerbosLoad([EXPORT]));
  await ledger.audit(work, load.answered());
}

export async function batch() {
  const server = await startTollgate({ stores: await newStores() });
  const load = unaryLoad(server, batchCall(server, MIXED));
  await compareWithCerbos(`DecideBatch of ${MIXED.length}`, load, await cerbosLoad(MIXED), MIXED.length);
}

async function compareDecide(work: string, check: Check) {
  const server = await startTollgate({ stores: await newStores() });
  await compareWithCerbos(work, unaryLoad(server, decideCall(server, check)), await cerbosLoad([check]));
}

async function cerbosLoad(checks: Check[]) {
  return options.withPeers ? unaryLoad(await startCerbos(), checkResourcesCall(checks)) : undefined;
}
