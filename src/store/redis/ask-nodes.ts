import type { Redis } from 'ioredis';
import { redisCauseOf, refusalOf } from './refusals.js';

const ANSWER_MS = 2000;
const NO_ADDRESS = 'its nodes announce no address; set cluster-announce-ip or cluster-announce-hostname';

/** Why these nodes of a Cluster can never work, if so. ioredis drops a node's own error, so each is asked directly. */
export async function askNodes(nodes: Iterable<Redis>, prefix: string): Promise<string | undefined> {
  const refusals = await Promise.all([...nodes].map((node) => askNode(node, prefix)));
  return refusals.find(Boolean);
}

async function askNode(pooled: Redis, prefix: string): Promise<string | undefined> {
  const node = pooled.duplicate({ enableReadyCheck: false, commandTimeout: ANSWER_MS, protocol: 2 });
  const errors: unknown[] = [];
  node.on('error', (error) => errors.push(error));
  try {
    const [info, slots] = await Promise.all([node.cluster('INFO'), node.cluster('SLOTS')]);
    return info.includes('cluster_state:ok') && slots.every(([, , master]) => !master?.[0]) ? NO_ADDRESS : undefined;
  } catch (error) {
    return [...errors, error].map((each) => refusalOf(redisCauseOf(each), prefix)).find(Boolean);
  } finally {
    node.disconnect();
  }
}
