import { once } from 'node:events';
import { Cluster, type Redis } from 'ioredis';
import { SHARDS } from '../ids.js';
import { askNodes } from './ask-nodes.js';
import { KEY_COMMANDS } from './commands.js';
import type { RedisClient } from './connect.js';
import { aclHint, redisCauseOf, refusalOf } from './refusals.js';

/** Runs each command on a key that is gone afterwards, and lists those that failed with their errors. */
const TRY_COMMANDS = `
local failures = {}
for _, line in ipairs(ARGV) do
  local words = {}
  for word in line:gmatch('%S+') do words[#words + 1] = word == 'KEY' and KEYS[1] or word end
  local reply = redis.pcall(unpack(words))
  if type(reply) == 'table' and reply.err then failures[#failures + 1] = {words[1], reply.err} end
  redis.pcall('DEL', KEYS[1])
end
return failures`;
const DIAL_MS = 2000;
const NO_SCRIPT = '0'.repeat(40);

const FORBIDDEN = /NOPERM|ACL failure|can't (run|access)/;
const UNKNOWN = /unknown (\w+ )?command|syntax error|invalid stream ID|wrong number of arg/i;
const TOO_OLD = 'Tollgate needs Redis 6.2 or later, or Valkey, with none of its commands renamed';

export interface Trial {
  /** Why it can never work, with a hint. */
  readonly refusal?: string;
  /** False if an outage kept a part from being tried. */
  readonly isComplete: boolean;
  /** A script may touch the keys of one shard only. */
  readonly isSharded: boolean;
  readonly isReadOnly: boolean;
}

/** Tries all that counting needs. A Redis that is full, busy or read-only passes, since that can end. */
export async function tryRedis(client: RedisClient, prefix: string): Promise<Trial> {
  // Listed first, since a node that turns us away leaves the Cluster's pool.
  const masters = client instanceof Cluster ? client.nodes('master') : [];
  await Promise.all(masters.map(dial));
  const keys = SHARDS.map((shard) => `${prefix}:{${shard}}:trial`);
  const errors: string[] = [];
  const note = (error: unknown) => {
    const cause = redisCauseOf(error);
    if (!/^(NOSCRIPT|CROSSSLOT)/.test(cause)) errors.push(cause);
    return cause;
  };
  const isSharded =
    client instanceof Cluster ||
    /^CROSSSLOT/.test(String(await client.eval('return 1', keys.length, keys).catch(note)));

  // Each node of a Cluster has an ACL of its own.
  const failures: [command: string, error: string][] = [];
  await Promise.all(
    (isSharded ? keys : keys.slice(0, 1)).flatMap((key) => [
      client.evalsha(NO_SCRIPT, 1, key).catch(note),
      client.eval(TRY_COMMANDS, 1, key, ...KEY_COMMANDS).then((reply) => failures.push(...(reply as [])), note),
    ]),
  );

  const failedWith = (pattern: RegExp) =>
    [...new Set(failures.filter(([, error]) => pattern.test(error)).map(([command]) => command))].join(', ');
  const [forbidden, unknown] = [failedWith(FORBIDDEN), failedWith(UNKNOWN)];
  const refusal =
    errors.map((cause) => refusalOf(cause, prefix)).find(Boolean) ||
    (errors.some((cause) => UNKNOWN.test(cause)) && (await explainNoScripts(client))) ||
    (unknown && `it lacks ${unknown}, or has an older form; ${TOO_OLD}`) ||
    (forbidden && `its user may not run ${forbidden}; ${aclHint(prefix)}`) ||
    (errors.length > 0 ? await askNodes(masters, prefix) : undefined);
  return { refusal, isComplete: errors.length === 0, isSharded, isReadOnly: failedWith(/READONLY/) !== '' };
}

/** A Cluster dials a node for its first command, and rejects the others until it has answered. */
async function dial(node: Redis): Promise<void> {
  if (node.status === 'ready') return;
  if (node.status === 'wait') node.connect().catch(() => {});
  await once(node, 'ready', { signal: AbortSignal.timeout(DIAL_MS) }).catch(() => {});
}

async function explainNoScripts(client: RedisClient): Promise<string> {
  const isSentinel = /_mode:sentinel/.test(await client.info('server').catch(() => ''));
  return isSentinel
    ? 'it is a Sentinel, so add +sentinel to the scheme of the URL, and the name of the master as its path'
    : `it lacks EVAL or EVALSHA; ${TOO_OLD}`;
}
