// Ends the processes and removes the folders that its parent names on stdin, once stdin closes.
// The kernel closes it however the parent dies, which no exit handler can promise.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const GRACE_MS = 5000;

function send(pid, signal) {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

async function end(pid, signal) {
  send(pid, signal);
  send(pid, 'SIGCONT');
  const deadline = Date.now() + GRACE_MS;
  while (send(pid, 0)) {
    if (Date.now() > deadline) return send(pid, 'SIGKILL');
    await sleep(20);
  }
}

const signals = new Map();
const dirs = [];

for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  if (order.type === 'kill') signals.set(order.pid, order.signal);
  if (order.type === 'forget') signals.delete(order.pid);
  if (order.type === 'remove') dirs.push(order.dir);
}

await Promise.all([...signals].map(([pid, signal]) => end(pid, signal)));
for (const dir of dirs) rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
