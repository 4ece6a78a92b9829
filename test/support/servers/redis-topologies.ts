import { Redis } from 'ioredis';
import { expect } from 'vitest';
import { type RedisServer, startRedis } from './redis.js';

const SLOTS = 16_384;
const PATIENCE = { timeout: 30_000 };

/** Runs one command on a connection of its own. */
export async function command({ url }: { url: string }, name: string, ...args: (string | number)[]) {
  const client = new Redis(url, { protocol: 2, maxRetriesPerRequest: 0 });
  client.on('error', () => {});
  try {
    return await client.call(name, ...args);
  } finally {
    client.disconnect();
  }
}

const hostsOf = (servers: RedisServer[]) => servers.map(({ port }) => `127.0.0.1:${port}`).join(',');

/** A master, its replica and three Sentinels. */
export async function startSentinel() {
  const master = await startRedis({ args: ['--repl-diskless-sync-delay', '0'] });
  const replica = await startRedis({ args: ['--replicaof', '127.0.0.1', String(master.port)] });
  await expect.poll(() => command(replica, 'info', 'replication'), PATIENCE).toContain('master_link_status:up');

  const config = [
    `sentinel monitor main 127.0.0.1 ${master.port} 2`,
    'sentinel down-after-milliseconds main 1000',
    'sentinel failover-timeout main 3000',
  ];
  const sentinels = await Promise.all([1, 2, 3].map(() => startRedis({ args: ['--sentinel'], config })));
  for (const sentinel of sentinels) {
    await expect.poll(() => command(sentinel, 'info', 'sentinel'), PATIENCE).toContain('slaves=1,sentinels=3');
  }
  return {
    url: `redis+sentinel://${hostsOf(sentinels)}/main`,
    master,
    replica,
    sentinels,
    servers: [master, replica, ...sentinels],
  };
}

/** Three masters with a third of the slots each. */
export async function startCluster() {
  const nodes = await Promise.all([1, 2, 3].map(() => startRedis({ args: ['--cluster-enabled', 'yes'] })));
  for (const [i, node] of nodes.entries()) {
    await command(node, 'cluster', 'addslotsrange', Math.floor((i * SLOTS) / 3), Math.floor(((i + 1) * SLOTS) / 3) - 1);
    await command(node, 'cluster', 'set-config-epoch', i + 1);
  }
  for (const { port } of nodes.slice(1)) await command(nodes[0], 'cluster', 'meet', '127.0.0.1', port);
  for (const node of nodes)
    await expect.poll(() => command(node, 'cluster', 'info'), PATIENCE).toContain('cluster_state:ok');

  /** Moves the slot of a key to the next node, a few keys at a time, as a resharding does. */
  async function moveSlotOf(key: string, between: () => Promise<unknown>) {
    const slot = await command(nodes[0], 'cluster', 'keyslot', key);
    const [, , [, port]] = (await command(nodes[0], 'cluster', 'slots')).find(
      ([from, to]) => from <= slot && slot <= to,
    );
    const at = nodes.findIndex((node) => node.port === port);
    const [source, target] = [nodes[at], nodes[(at + 1) % 3]];
    const [sourceId, targetId] = await Promise.all([source, target].map((node) => command(node, 'cluster', 'myid')));

    await command(target, 'cluster', 'setslot', slot, 'importing', sourceId);
    await command(source, 'cluster', 'setslot', slot, 'migrating', targetId);
    for (;;) {
      const keys = await command(source, 'cluster', 'getkeysinslot', slot, 40);
      if (keys.length === 0) break;
      await command(source, 'migrate', '127.0.0.1', target.port, '', 0, 5000, 'replace', 'keys', ...keys);
      await between();
    }
    for (const node of [target, source, ...nodes]) await command(node, 'cluster', 'setslot', slot, 'node', targetId);
  }
  return { url: `redis+cluster://${hostsOf(nodes)}`, moveSlotOf, servers: nodes };
}
