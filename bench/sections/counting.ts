import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Redis } from 'ioredis';
import type { Tollgate } from '../../dist/client/index.js';
import { cpuPerCall, figure, latency, rate, ratio } from '../harness/format.js';
import { options } from '../harness/options.js';
import { cpuMicros, familyCpuMicros } from '../harness/process-usage.js';
import { redisCalls } from '../harness/redis-usage.js';
import { addRow } from '../harness/report.js';
import { alternate, type Sample } from '../harness/rounds.js';
import { medianOf } from '../harness/statistics.js';
import { callLoad, IN_FLIGHT } from '../load/in-flight.js';
import { watchLedger } from '../load/ledger-watch.js';
import { clientOf } from '../load/tollgate-client.js';
import { buildsToCompare, type NamedBuild } from '../servers/builds.js';
import { type OwnStores, ownStores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';
import { EXPORT, forTollgate, usageIn } from '../workload/checks.js';

const TENANTS = 100;

interface Work {
  name: string;
  title: string;
  inFlight: number;
  /** Uses one unit, under a key that the client makes. */
  isAnsweredRight(client: Tollgate, tenant: string): Promise<boolean>;
}

async function consume(client: Tollgate, tenant: string) {
  const { consumed, duplicate, degraded } = await client.consume({ ...usageIn(tenant), strict: true });
  return consumed && !duplicate && !degraded;
}

// It does not tell how its Consume went, but the ledger does.
const guard = (client: Tollgate, tenant: string) =>
  client.guard(forTollgate(EXPORT, tenant), ({ allowed, degraded }) => allowed && !degraded);

const WORKS: Work[] = [
  {
    name: 'consume',
    title: `Strict keyed Consume, ${IN_FLIGHT} in flight`,
    inFlight: IN_FLIGHT,
    isAnsweredRight: consume,
  },
  { name: 'guard', title: `\`guard\`, ${IN_FLIGHT} in flight`, inFlight: IN_FLIGHT, isAnsweredRight: guard },
  { name: 'lone', title: 'Strict keyed Consume, 1 in flight', inFlight: 1, isAnsweredRight: consume },
];

type Costs = Awaited<ReturnType<typeof costsSoFar>>;
/** With its costs for each call. */
type CostedSample = Sample & Costs & { loadMicros: number };

export async function counting() {
  const works = WORKS.filter(({ name }) => name === (options.work ?? name));
  assert(works.length > 0, `--work takes one of ${WORKS.map(({ name }) => name).join(', ')}`);
  const builds = await buildsToCompare();
  for (const work of works) {
    const sides = [];
    for (const build of builds) sides.push(await startSide(build, work));
    const [ours = [], theirs] = (await alternate(sides)) as CostedSample[][];
    report(work, 'current', ours, theirs);
    if (theirs) report(work, 'release', theirs);
    for (const side of sides) await side.end();
  }
}

/** A build's own client and sidecar, on stores of their own. */
async function startSide({ name, root, main }: NamedBuild, work: Work) {
  const stores = await ownStores();
  const server = await startTollgate({ stores, main, profileName: `counting-${work.name}` });
  const client = clientOf(server, (await import(pathToFileURL(join(root, 'dist/client/index.js')).href)).Tollgate);
  const [ledger, redis] = [await watchLedger(stores), new Redis(stores.redisUrl)];
  const load = callLoad(server.pid, (index) => work.isAnsweredRight(client, `t${index % TENANTS}`), work.inFlight);

  async function run(calls: number) {
    const before = await costsSoFar(stores, redis);
    const loadBefore = ownCpuMicros();
    const timing = await load.run(calls);
    const loadMicros = (ownCpuMicros() - loadBefore) / calls;
    const seconds = timing.seconds + (await ledger.catchUp(load.answered()));
    const after = Object.entries(await costsSoFar(stores, redis));
    const costs = Object.fromEntries(after.map(([key, value]) => [key, (value - before[key as keyof Costs]) / calls]));
    return { ...timing, ...costs, loadMicros, seconds };
  }
  async function end() {
    await ledger.audit(`${work.title}, ${name}`, load.answered());
    await Promise.all([client.close(), redis.quit()]);
    await server.stop();
    await stores.stop();
  }
  return { pid: server.pid, run, end };
}

async function costsSoFar(stores: OwnStores, redis: Redis) {
  return {
    redisMicros: cpuMicros(stores.redis.pid),
    postgresMicros: familyCpuMicros(stores.postgres.pid),
    ...(await redisCalls(redis)),
  };
}

function ownCpuMicros(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

function report({ title }: Work, build: string, samples: CostedSample[], release?: CostedSample[]): void {
  const median = (key: keyof CostedSample) => figure(medianOf(samples, key));
  addRow(`Counting through the client, over ${TENANTS} tenants`, {
    Work: title,
    Build: build,
    'Calls/s': rate(samples),
    Ratio: release && ratio(samples, release),
    'p50 / p99 (ms)': latency(samples),
    'CPU per call (µs): sidecar': cpuPerCall(samples),
    Redis: median('redisMicros'),
    "Redis's ratio": release && ratio(samples, release, 'redisMicros'),
    Postgres: median('postgresMicros'),
    Load: median('loadMicros'),
    'Redis commands per call': median('commands'),
    'Of them scripts': median('scripts'),
  });
}
