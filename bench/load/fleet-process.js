// Runs many writers of one build, each with its own connections and background work, as a sidecar has.
// It is JavaScript, so that no loader stands between Node and the build.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

const { root, policies, stores, writers, perSecond, usage } = JSON.parse(process.argv[2]);
const fromBuild = (path) => import(pathToFileURL(join(root, 'dist', path)).href);
const { callWithJson } = await fromBuild('api/method.js');
const { openRuntime } = await fromBuild('cli/runtime.js');
const { loadPolicy } = await fromBuild('policy/load.js');
const { Telemetry } = await fromBuild('telemetry/telemetry.js');
const { pino } = createRequire(join(root, 'package.json'))('pino');

const { policy } = loadPolicy(policies);
const runtimes = [];
while (runtimes.length < writers) {
  const telemetry = new Telemetry(pino({ level: 'silent' }), { decisionLog: 'none' });
  runtimes.push(await openRuntime({ policy, telemetry, stores }));
}

const acknowledgedAt = [];
let degraded = 0;
let isWriting = true;

/** On a schedule of its own, which a slow answer does not hold up. */
async function write({ methods }) {
  const method = methods.find(({ snakeName }) => snakeName === 'consume');
  async function consume() {
    const answer = await callWithJson(method, { ...usage, strict: true, idempotency_key: randomUUID() });
    if (!answer.consumed || answer.duplicate) throw new Error(`A wrong answer: ${JSON.stringify(answer)}`);
    if (answer.degraded) degraded++;
    acknowledgedAt.push(Date.now());
  }
  const calls = [];
  const gapMs = 1000 / perSecond;
  for (let due = performance.now() + Math.random() * gapMs; isWriting; due += gapMs) {
    await sleep(Math.max(0, due - performance.now()));
    if (isWriting) calls.push(consume());
  }
  await Promise.all(calls);
}

/** Reports on the last step, and waits until the benchmark asks for the next. */
function nextStep(report = {}) {
  process.send(report);
  return once(process, 'message');
}

await nextStep();
const writing = Promise.all(runtimes.map(write));
await nextStep();
isWriting = false;
await writing;
await nextStep({ acknowledgedAt, degraded });
await Promise.all(runtimes.map((runtime) => runtime.close()));
process.send({}, () => process.exit(0));
