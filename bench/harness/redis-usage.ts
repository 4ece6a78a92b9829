import type { Redis } from 'ioredis';

/** Calls so far. The commands include the scripts and what those call, but not this reading. */
export async function redisCalls(redis: Redis): Promise<{ commands: number; scripts: number }> {
  const stats = [...(await redis.info('commandstats')).matchAll(/^cmdstat_(.+?):calls=(\d+)/gm)];
  const callsOf = (names: RegExp) =>
    stats.reduce((sum, [, name = '', calls]) => sum + (names.test(name) ? Number(calls) : 0), 0);
  return { commands: callsOf(/^(?!info$)/), scripts: callsOf(/^(eval|fcall)/) };
}
