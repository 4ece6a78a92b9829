import { formatPath } from '../../policy/names.js';
import type { Path, Written } from '../../policy/source/documents.js';
import { formatPlace, type Place } from '../../policy/source/problem.js';
import { compare, pathsIn } from './compare.js';
import { withIds } from './rows.js';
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
  readonly mismatches: readonly Mismatch[];
  readonly answer?: unknown;
}

interface Mismatch {
  /** Of the key that was not met. */
  readonly place: Place;
  readonly message: string;
}

type Finding = Pick<Failure, 'mismatches' | 'answer'>;

export async function runTest(test: TestCase, backend: Backend): Promise<Failure | undefined> {
  let now = START_TIME;
  const session = await backend.start(() => now);
  try {
    for (const { at, call, source } of test.steps) {
      now = at ?? now;
      const failure = call && (await repeat(call, source, session));
      if (failure) return failure;
    }
    return undefined;
  } finally {
    await session.close();
  }
}

/** The step's own place comes first, since a key that it takes from an anchor stands elsewhere. */
export function formatFailure({ place, step, mismatches, answer }: Failure): string {
  return [
    `${formatPlace(place)}: ${step}`,
    ...mismatches.map(({ place, message }) => `  ${formatPlace(place)}: ${message}`),
    ...(answer === undefined ? [] : [`  the answer was ${show(answer)}`]),
  ].join('\n');
}

async function repeat(call: Call, source: Written, session: Session): Promise<Failure | undefined> {
  for (let round = 1; round <= call.times; round++) {
    const finding = await ask(call, session).then(
      (answer): Finding => ({ mismatches: judgeAnswer(call, source, answer, session), answer }),
      (error): Finding => ({ mismatches: judgeError(call, source, error) }),
    );
    const step = call.times > 1 ? `${call.method} (${round} of ${call.times})` : call.method;
    if (finding.mismatches.length > 0) return { place: source.place(), step, ...finding };
  }
  return undefined;
}

async function ask({ method, request, rows }: Call, session: Session): Promise<unknown> {
  const answer = await session.call(method, request);
  return rows ? withIds(answer, rows) : answer;
}

function judgeAnswer(
  { method, expect = {}, error, rows }: Call,
  step: Written,
  answer: unknown,
  session: Session,
): Mismatch[] {
  if (error) return [mismatch(step.at('error'), `expected the error ${error}, got an answer`)];
  const about = (path: Path, fault: string) => mismatch(step.at('expect', ...path), `${formatPath(path)}: ${fault}`);
  const ofAnswer = pathsIn(expect).filter(([key]) => !rows || key !== 'ids');
  const misspelt = ofAnswer.find((path) => session.canAnswer?.(method, path) === false);
  if (misspelt) return [about(misspelt, 'the answer has no such field')];
  return compare(expect, answer).map(({ path, expected, actual }) =>
    about(path, `expected ${show(expected)}, got ${show(actual)}`),
  );
}

function judgeError({ method, error }: Call, step: Written, thrown: { code?: string; message: string }): Mismatch[] {
  if (error && thrown.code === error) return [];
  const got = `got the error ${thrown.code ?? 'internal'}: ${thrown.message}`;
  if (error) return [mismatch(step.at('error'), `expected the error ${error}, ${got}`)];
  return [mismatch(step.at(method), `expected an answer, ${got}`)];
}

const mismatch = (key: Written, message: string): Mismatch => ({ place: key.keyPlace(), message });

const show = (value: unknown) => (value === null || value === undefined ? 'nothing' : JSON.stringify(value));
