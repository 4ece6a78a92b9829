/**
 * Every command that Tollgate runs on its keys, with arguments for a trial at the start, where KEY is a scratch key.
 * They use the newest syntax that the scripts do, so that a server which is too old fails the trial. A few are the
 * first release's, whose sidecars may run under the same user.
 */
export const KEY_COMMANDS = [
  'TIME',
  'GET KEY',
  'MGET KEY',
  'SET KEY 1 PX 1000',
  'MSET KEY 1',
  'DEL KEY',
  'EXISTS KEY',
  'PEXPIRE KEY 1000',
  'PTTL KEY',
  'HGET KEY a',
  'HMGET KEY a',
  'HSET KEY a 1',
  'HSETNX KEY a 1',
  'HINCRBY KEY a 1',
  'HDEL KEY a',
  'HKEYS KEY',
  'HLEN KEY',
  'ZADD KEY 1 a',
  'ZREM KEY a',
  'ZCARD KEY',
  'ZSCORE KEY a',
  'ZINCRBY KEY 1 a',
  'ZRANGEBYSCORE KEY 0 1',
  'ZREMRANGEBYSCORE KEY 0 1',
  'XADD KEY * a 1',
  'XDEL KEY 1-1',
  'XLEN KEY',
  'XRANGE KEY (0-0 +',
  'XREVRANGE KEY + -',
];

const SCRIPTS = ['eval', 'evalsha'];
const CHANNELS = ['publish', 'subscribe'];
/** What ioredis sends by itself. */
const CONNECTION = ['info', 'select', 'asking', 'cluster|info', 'cluster|slots'];

/** The rules for `ACL SETUSER` that give a user all that Tollgate needs. */
export function aclRules(prefix: string): string {
  const onKeys = KEY_COMMANDS.map((trial) => trial.replace(/ .*/, '').toLowerCase());
  const commands = [...SCRIPTS, ...CHANNELS, ...CONNECTION, ...onKeys];
  return [`~${prefix}:*`, `&${prefix}:changes`, ...commands.map((name) => `+${name}`)].join(' ');
}
