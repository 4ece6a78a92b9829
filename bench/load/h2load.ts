import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../test/support/cleanup/at-exit.js';
import { findProgram } from '../../test/support/programs/find-program.js';
import { run } from '../../test/support/programs/program.js';
import type { Timing } from '../harness/rounds.js';
import { percentiles } from '../harness/statistics.js';
import { callOnce, FRAME_HEADER_BYTES, frame } from './grpc-frames.js';
import { IN_FLIGHT } from './in-flight.js';
import type { LedgerWatch } from './ledger-watch.js';

export interface UnaryCall {
  path: string;
  request: Uint8Array;
  /** Throws unless this is the right answer. */
  verify(answer: Buffer): void;
  /** How many such calls the server says that it has answered in this way. */
  counted?(): Promise<number>;
}

/**
 * Repeats one call with h2load. That sees only HTTP 200, which a gRPC error has too. But an error has no body,
 * so the bytes received must fit the size of the answers that are read and verified before and after the run.
 */
export function unaryLoad({ pid, address }: { pid: number; address: string }, call: UnaryCall, ledger?: LedgerWatch) {
  const dir = tempDir('h2load');
  writeFileSync(join(dir, 'request'), frame(call.request));
  let answered = 0;

  async function answerSize() {
    const answer = await callOnce(address, call.path, call.request);
    call.verify(answer);
    answered++;
    return FRAME_HEADER_BYTES + answer.length;
  }

  async function repeat(calls: number): Promise<Timing> {
    const first = await answerSize();
    const { bodyBytes, seconds } = await h2load(`http://${address}${call.path}`, calls, dir);
    answered += calls;
    const lag = (await ledger?.catchUp(answered)) ?? 0;
    // An answer grows a little with the count that it reports.
    const last = await answerSize();
    const fits = bodyBytes >= calls * Math.min(first, last) && bodyBytes <= calls * Math.max(first, last);
    assert(fits, `${calls} answers of ${first} to ${last} bytes cannot make ${bodyBytes} bytes`);
    if (call.counted) assert.equal(await call.counted(), answered, "the server's own count differs");
    return { seconds: seconds + lag, ...percentiles(readLatencies(dir)) };
  }
  return { pid, run: repeat, answered: () => answered };
}

async function h2load(url: string, calls: number, dir: string) {
  const args = [
    ...[`--requests=${calls}`, '--clients=1', `--max-concurrent-streams=${IN_FLIGHT}`],
    ...['--header=content-type: application/grpc', '--header=te: trailers', '--data=request'],
    ...['--log-file=latencies', '--connection-inactivity-timeout=30s'],
  ];
  // h2load appends to it.
  rmSync(join(dir, 'latencies'), { force: true });
  const output = await run(await findProgram('nghttp2-client', 'h2load'), [...args, url], dir);
  const read = (pattern: RegExp) => Number(output.match(pattern)?.[1]);
  assert.equal(read(/(\d+) succeeded/), calls, output);
  return { seconds: calls / read(/([\d.]+) req\/s/), bodyBytes: read(/\((\d+)\) data/) };
}

/** In milliseconds. */
function readLatencies(dir: string): number[] {
  const lines = readFileSync(join(dir, 'latencies'), 'utf8').trimEnd().split('\n');
  return lines.map((line) => Number(line.split('\t')[2]) / 1000);
}
