import { casbinEngine } from '../engines/casbin.js';
import { cedarEngine } from '../engines/cedar.js';
import type { Engine } from '../engines/engine.js';
import { tollgateEngine } from '../engines/tollgate.js';
import { onServerCore } from '../harness/cores.js';
import { figure, rate, ratio } from '../harness/format.js';
import { options } from '../harness/options.js';
import { addRow } from '../harness/report.js';
import { alternate, type Contender, type Sample } from '../harness/rounds.js';
import { medianOf, percentiles } from '../harness/statistics.js';
import { MIXED, nth } from '../workload/checks.js';

// A tight loop settles much sooner than a server.
const TIME_SCALE = 0.4;
// Reading the clock for every call would be a good part of what is measured. A prime, so every check gets its turn.
const TIME_EVERY = 17;

export async function pure() {
  const engines = Object.entries({
    Tollgate: tollgateEngine(),
    ...(options.withPeers && { casbin: await casbinEngine(), '`@cedar-policy/cedar-wasm`': cedarEngine() }),
  });
  const contenders = engines.map(([, engine]) => loopOver(engine));
  const results = await onServerCore(() => alternate(contenders, TIME_SCALE));
  for (const [i, [name]] of engines.entries()) {
    const samples = results[i] as Sample[];
    const micros = (key: 'p50' | 'p99') => figure(medianOf(samples, key) * 1000);
    addRow('The pure decision, in one process', {
      Engine: name,
      'Decisions/s': rate(samples),
      'p50 / p99 (µs)': `${micros('p50')} / ${micros('p99')}`,
      'Tollgate against it': i > 0 ? ratio(results[0] as Sample[], samples) : '',
    });
  }
}

function loopOver(engine: Engine): Contender {
  const cases = MIXED.map((check) => ({ decide: engine(check), check }));
  async function run(calls: number) {
    const latencies: number[] = [];
    const start = performance.now();
    for (let i = 0; i < calls; i++) {
      const { decide, check } = nth(cases, i);
      const before = i % TIME_EVERY === 0 && performance.now();
      if (decide() !== check.allowed) throw new Error(`A wrong answer to ${JSON.stringify(check)}`);
      if (before) latencies.push(performance.now() - before);
    }
    return { seconds: (performance.now() - start) / 1000, ...percentiles(latencies) };
  }
  return { pid: process.pid, run };
}
