import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { tempDir } from '../cleanup/at-exit.js';
import { findProgram } from '../programs/find-program.js';
import type { Program } from '../programs/program.js';
import { startServer } from './server.js';

export interface PrometheusOptions {
  /** Each job's `HOST:PORT` addresses. */
  jobs: Record<string, string[]>;
  ruleFiles: string[];
}

export interface Sample {
  labels: Record<string, string>;
  value: number;
}

export type Prometheus = Awaited<ReturnType<typeof startPrometheus>>;

/** Debian 12 has it in `prometheus`. Later releases have a package of its own. */
export function findPromtool(): Promise<Program> {
  return findProgram('prometheus', 'promtool').catch(() => findProgram('promtool', 'promtool'));
}

/** Starts a Prometheus on loopback that scrapes, and evaluates its rules, every second. */
export async function startPrometheus({ jobs, ruleFiles }: PrometheusOptions) {
  const dir = tempDir('prometheus');
  const config = {
    global: { scrape_interval: '1s', evaluation_interval: '1s' },
    rule_files: ruleFiles,
    scrape_configs: Object.entries(jobs).map(([job_name, targets]) => ({ job_name, static_configs: [{ targets }] })),
  };
  writeFileSync(join(dir, 'prometheus.yml'), stringify(config));
  const server = await startServer({
    program: await findProgram('prometheus', 'prometheus'),
    args: (port) => [
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      `--web.listen-address=127.0.0.1:${port}`,
    ],
    dir,
    ready: /Server is ready to receive web requests/,
    stopSignal: 'SIGTERM',
    killSignal: 'SIGKILL',
  });

  /** The data of an answer of the HTTP API. Rejects with Prometheus's own message. */
  async function get<Data>(path: string, parameters: Record<string, string> = {}): Promise<Data> {
    const response = await fetch(`http://127.0.0.1:${server.port}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = (await response.json()) as { data: Data; error?: string };
    if (error) throw new Error(`${error}\n${JSON.stringify(parameters)}`);
    return data;
  }

  async function query(query: string): Promise<Sample[]> {
    type Vector = { result: { metric: Sample['labels']; value: [number, string] }[] };
    const { result } = await get<Vector>('query', { query });
    return result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
  }

  return Object.assign(server, { get, query });
}
