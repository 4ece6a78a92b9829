import { Redis } from 'ioredis';
import { RateLimiterRedis } from 'rate-limiter-flexible';
import { onServerCore } from '../harness/cores.js';
import { latency, rate, ratio } from '../harness/format.js';
import { options } from '../harness/options.js';
import { addRow } from '../harness/report.js';
import { alternate, type Contender } from '../harness/rounds.js';
import { callLoad, IN_FLIGHT } from '../load/in-flight.js';
import { watchLedger } from '../load/ledger-watch.js';
import { clientOf } from '../load/tollgate-client.js';
import { newStores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';
import { usageIn } from '../workload/checks.js';

const TENANTS = 100;
const MONTH_SECONDS = 30 * 86_400;

const tenantOf = (index: number) => `t${index % TENANTS}`;
/** What the tenant has used once this call has counted. */
const usedAfter = (index: number) => Math.floor(index / TENANTS) + 1;

export async function limiter() {
  const stores = await newStores();
  const server = await startTollgate({ stores });
  const [client, ledger, redis] = [clientOf(server), await watchLedger(stores), new Redis(stores.redisUrl)];

  const consumes = callLoad(server.pid, async (index) => {
    const { consumed, duplicate, degraded } = await client.consume({ ...usageIn(tenantOf(index)), strict: true });
    return consumed && !duplicate && !degraded;
  });
  async function run(calls: number) {
    const timing = await consumes.run(calls);
    return { ...timing, seconds: timing.seconds + (await ledger.catchUp(consumes.answered())) };
  }
  const [ours = [], theirs] = await alternate([
    { pid: server.pid, run },
    ...(options.withPeers ? [peerOn(redis)] : []),
  ]);

  const work = `Strict Consume through the client, with keys, over ${TENANTS} tenants`;
  const table = `Counting on the same Redis, ${IN_FLIGHT} in flight`;
  addRow(table, {
    Work: work,
    'Calls/s': rate(ours),
    'p50 / p99 (ms)': latency(ours),
    Ratio: theirs && ratio(ours, theirs),
  });
  if (theirs) {
    const peer = '`rate-limiter-flexible`: in the process, without keys or a ledger';
    addRow(table, { Work: peer, 'Calls/s': rate(theirs), 'p50 / p99 (ms)': latency(theirs) });
  }
  await ledger.audit(work, consumes.answered());
  await Promise.all([client.close(), redis.quit()]);
}

function peerOn(redis: Redis): Contender {
  const peer = new RateLimiterRedis({ storeClient: redis, points: 1e9, duration: MONTH_SECONDS });
  const { pid, run } = callLoad(
    process.pid,
    async (index) => (await peer.consume(tenantOf(index))).consumedPoints === usedAfter(index),
  );
  return { pid, run: (calls) => onServerCore(() => run(calls)) };
}
