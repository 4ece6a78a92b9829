import { formatPath } from '../../policy/names.js';
import type { Path } from '../../policy/source/documents.js';
import { formatPlace, type Place } from '../../policy/source/problem.js';
import { compare, type Difference, pathsIn } from './compare.js';
import type { Call, TestCase } from './test-file.js';

const START_TIME = Date.parse('2026-01-01T00:00:00Z');

/** Where tests run: in this process for `tollgate test`, or behind any transport. */
export interface Backend {
  /** A service with no records, which reads its time from `clock`. */
  start(clock: () => number): Promise<Session>;
}

export interface Session {
  /** JSON in and out. Rejects with `{ code, message }`. */
  call(methodSnakeName: string, request: unknown): Promise<unknown>;
  /** Whether a method's answer can have this path. Without it, a misspelt key that expects `null` passes. */
  canAnswer?(methodSnakeName: string, path: Path): boolean;
  close(): Promise<void>;
}

/** The first step of a test that went wrong. */
export interface Failure {
  readonly place: Place;
  /** The method, and which repeat it was. */
  readonly step: string;
  readonly details: readonly string[];
}

export async function runTest(test: TestCase, backend: Backend): Promise<Failure | undefined> {
  let now = START_TIME;
  const session = await backend.start(() => now);
  try {
    for (const { at, call, source } of test.steps) {
      now = at ?? now;
      const failure = call && (await repeat(call, session));
      if (failure) return { place: source.place(), ...failure };
    }
    return undefined;
  } finally {
    await session.close();
  }
}

export function formatFailure({ place, step, details }: Failure): string {
  return [`${formatPlace(place)}: ${step}`, ...details.map((detail) => `  ${detail}`)].join('\n');
}

async function repeat(call: Call, session: Session): Promise<Omit<Failure, 'place'> | undefined> {
  for (let round = 1; round <= call.times; round++) {
    const details = await session.call(call.method, call.request).then(
      (answer) => judgeAnswer(call, answer, session),
      (error) => judgeError(call, error),
    );
    const step = call.times > 1 ? `${call.method} (${round} of ${call.times})` : call.method;
    if (details.length > 0) return { step, details };
  }
  return undefined;
}

function judgeAnswer({ method, expect = {}, error }: Call, answer: unknown, session: Session): string[] {
  if (error) return [`expected the error ${error}, got ${show(answer)}`];
  const misspelt = pathsIn(expect).find((path) => session.canAnswer?.(method, path) === false);
  if (misspelt) return [`${formatPath(misspelt)}: the answer has no such field`];
  const differences = compare(expect, answer).map(describe);
  return differences.length > 0 ? [...differences, `the answer was ${show(answer)}`] : [];
}

function judgeError({ error }: Call, { code, message }: { code?: string; message: string }): string[] {
  if (error && code === error) return [];
  return [`expected ${error ? `the error ${error}` : 'an answer'}, got the error ${code ?? 'internal'}: ${message}`];
}

function describe({ path, expected, actual }: Difference): string {
  return `${formatPath(path)}: expected ${show(expected)}, got ${show(actual)}`;
}

const show = (value: unknown) => (value === null || value === undefined ? 'nothing' : JSON.stringify(value));
