import { cpuPerCall, figure, latency, memory, ratio } from '../harness/format.js';
import { addRow } from '../harness/report.js';
import { alternate, type Contender, type Sample } from '../harness/rounds.js';
import { medianOf } from '../harness/statistics.js';
import { callLoad, IN_FLIGHT } from '../load/in-flight.js';
import { clientOf } from '../load/tollgate-client.js';
import { newStores, type Stores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';
import { EDIT, EXPORT, forTollgate } from '../workload/checks.js';
import { onAction, policyWithActions } from '../workload/many-actions.js';
import { storesWithTenants, tenantNumber } from '../workload/many-tenants.js';

const [FEW_ACTIONS, MANY_ACTIONS] = [100, 10_000];
const [FEW_TENANTS, MANY_TENANTS] = [1_000, 100_000];
const SMALL_CACHE = 1_000;

interface Size extends Contender {
  name: string;
  readyMs: number;
  close(): Promise<void>;
}

/** Visits every number below `count` once before any twice. The step is a prime, so neighbours are far apart. */
const scattered = (index: number, count: number) => (index * 7919) % count;

export async function actions() {
  await compareSizes([await withActions(FEW_ACTIONS), await withActions(MANY_ACTIONS)]);
}

export async function tenants() {
  const [few, many] = [await storesWithTenants(FEW_TENANTS), await storesWithTenants(MANY_TENANTS)];
  await compareSizes([
    await withTenants(FEW_TENANTS, few),
    await withTenants(MANY_TENANTS, many),
    await withTenants(MANY_TENANTS, many, SMALL_CACHE),
  ]);
}

async function withActions(count: number): Promise<Size> {
  const server = await startTollgate({ stores: await newStores(), policies: policyWithActions(count) });
  const client = clientOf(server);
  const load = callLoad(
    server.pid,
    async (index) => (await client.decide(onAction(EDIT, scattered(index, count)))).allowed,
  );
  await load.run(count);
  return { ...load, name: `${figure(count)} actions`, readyMs: server.readyMs, close: () => client.close() };
}

async function withTenants(count: number, stores: Stores, cacheSize?: number): Promise<Size> {
  const server = await startTollgate({ stores, args: cacheSize ? ['--cache-size', String(cacheSize)] : [] });
  const client = clientOf(server);
  const load = callLoad(server.pid, async (index) => {
    const { id, limit } = tenantNumber(scattered(index, count));
    const { allowed, degraded, featureUsage } = await client.decide(forTollgate(EXPORT, id));
    return allowed && !degraded && featureUsage.exports?.limit === limit;
  });
  // A tenant's first call loads its record and its counter. A small cache would not keep the records anyway.
  if (!cacheSize) await load.run(count);
  const name = `${figure(count)} tenants${cacheSize ? `, \`--cache-size ${cacheSize}\`: every call misses` : ''}`;
  return { ...load, name, readyMs: server.readyMs, close: () => client.close() };
}

/** Against the first. The server's CPU time is there because a busy client could hide a slower server. */
async function compareSizes(sizes: Size[]) {
  const results = await alternate(sizes);
  const smallest = results[0] as Sample[];
  for (const [i, { name, readyMs, close }] of sizes.entries()) {
    const samples = results[i] as Sample[];
    addRow(`Growth: Decide through the client, ${IN_FLIGHT} in flight`, {
      Size: name,
      'Time per decision (µs)': figure(1e6 / medianOf(samples, 'perSecond')),
      'Against the smallest': i > 0 ? ratio(smallest, samples) : '',
      "Server's CPU per decision (µs)": cpuPerCall(samples),
      'p50 / p99 (ms)': latency(samples),
      'Resident / peak (MiB)': memory(samples),
      'Ready (ms)': figure(readyMs),
    });
    await close();
  }
}
